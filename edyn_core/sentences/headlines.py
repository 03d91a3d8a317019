"""Which warnings stay in view, and the few words by which each is known there."""

from edyn_core.base.notes import Note

# These change neither the reading nor an answer, or the plot that they are about says the same.
_FOLDED = {"one component", "k capped", "splines capped", "masked", "noise", "resampling"}
_HEADLINES = {
    "guess": "The columns are a guess",
    "blocks": "Several tables",
    "bids": "These look like bids",
    "old rule": "Priced by eBay's rule",
    "new rule": "Priced by the lowest bid",
    "dropped": "Rows dropped",
    "merged": "Rows merged",
    "rounded ids": "Rounded ids",
    "missing code": "A code for missing?",
    "midnight": "Past midnight?",
    "constant": "Constant values",
    "copies": "Most rows are copies",
    "censored": "Values beyond a limit",
    "closing prices": "Closing prices",
    "unlike items": "Unlike items",
    "unequal lengths": "Unequal lengths",
    "token opening": "Auctions set aside",
    "totals": "Totals among the subjects",
    "flat wells": "Blank wells?",
    "scales": "Different scales",
    "skewed": "Skewed values",
    "outliers": "Outliers",
    "few subjects": "Few subjects",
    "few times": "Few visits",
    "gap": "A gap in the data",
    "empty end": "The window has an empty end",
    "drop-out": "Heavy drop-out",
    "late entry": "Late entry",
    "fragments": "Short follow-up",
    "faint": "Mostly noise",
    "not converged": "No convergence",
    "coarse": "Yes-or-no values",
    "floor": "A floor",
    "ceiling": "A ceiling",
    "entry": "An entry criterion",
    "cohorts": "Cohorts differ",
    "paced visits": "Visits follow the values",
    "noisy visit": "A noisy visit",
    "guard": "Model and table disagree",
    "decisive": "One subject decides",
    "pooled": "Gaps between groups",
    "within": "Within groups",
    "departure": "Plots depart from the findings",
}


def in_view(warnings: list[Note]) -> list[tuple[str, Note]]:
    """Return the warnings that bear on the reading or on an answer, each with its headline.

    One of a kind that is not listed stays in view. Those that one click deals with come first.
    """
    kept = sorted((note for note in warnings if note.kind not in _FOLDED), key=lambda note: not note.remedy)
    return [(_HEADLINES.get(note.kind, "Warning"), note) for note in kept]
