"""Assertions that a sound method misses now and then, as a 95% interval misses one draw in twenty."""

_MOST_DRAWS = 9


def on_most_draws(check, *, lead=1, first_seed=0):
    """Run `check(seed)`, which asserts, until its passes lead by `lead`. Fail once its failures lead by 2.

    A check that misses 5% of draws fails 0.3% of the time, and one that misses 80% fails 76% of the time
    (94% with a lead of 2). Where all is well, it takes little more than `lead` draws.
    """
    score = 0
    for drawn in range(1, _MOST_DRAWS + 1):
        try:
            check(first_seed + drawn - 1)
        except AssertionError:
            score -= 1
            if score == -2 or (drawn == _MOST_DRAWS and score < 0):
                raise
        else:
            score += 1
            if score == lead:
                return
    assert score > 0, f"The check failed on most of {_MOST_DRAWS} draws."


def at_most_once(happens, draws):
    """Whether `happens(seed)` on one of the draws at most. The last is made only if it can decide that."""
    count = sum(bool(happens(seed)) for seed in range(draws - 1))
    return count == 0 or (count == 1 and not happens(draws - 1))
