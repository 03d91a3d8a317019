"""The words that depend on how the values were sampled."""

import pytest

import edyn_core as edyn
from edyn_core.sentences.vocabulary import words_for
from tests.cases import CASES

OF_STEPS = " Each value was taken to hold until the next, and was read off at evenly spaced times."


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize(
    ("file", "rule", "sentence"),
    [
        ("bids_penny.csv", "proxy", "Proxy bids were first replayed to the prices on show."),
        ("bids_penny.csv", "highest", "The price on show was taken to be the highest bid so far."),
        ("bids_reverse.csv", "lowest", "The price on show was taken to be the lowest bid so far."),
    ],
)
def test_the_methods_say_by_which_rule_bids_became_prices(file, rule, sentence, hold):
    data = edyn.read(CASES / file, price_rule=rule, hold=hold)
    assert words_for(data).preparation == (sentence + OF_STEPS if hold else sentence)


@pytest.mark.parametrize(("hold", "preparation"), [(False, ""), (True, OF_STEPS.strip())])
def test_no_rule_is_named_where_no_bids_are_replayed(hold, preparation):
    data = edyn.read(CASES / "bids_penny.csv", replay=False, hold=hold)
    assert words_for(data).preparation == preparation
