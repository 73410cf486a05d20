"""The kinds of assumption that a result can rest on."""

from collections.abc import Mapping, Sequence
from enum import StrEnum


class AssumptionKind(StrEnum):
    """Says what an assumption does to a result. The most serious kind comes first."""

    WHAT_IF = "what_if"  # It stands in for a price that the data lacks.
    SPREAD = "spread"  # It gives a width to a price that has none.
    NOTE = "note"


Assumptions = Mapping[str, AssumptionKind]  # By sentence.

_OPENINGS = {"WHAT-IF": AssumptionKind.WHAT_IF, "Assumed bid-ask": AssumptionKind.SPREAD}


def kind_by_wording(sentence: str) -> AssumptionKind:
    """Return the kind of an assumption that was stored without a kind, as before format 3."""
    return next(
        (kind for start, kind in _OPENINGS.items() if sentence.startswith(start)),
        AssumptionKind.NOTE,
    )


def with_kinds(sentences: Sequence[str], kinds: Sequence[str] | None) -> dict[str, AssumptionKind]:
    """Return stored assumptions with their kinds."""
    if kinds is None or len(kinds) != len(sentences):
        return {sentence: kind_by_wording(sentence) for sentence in sentences}
    return dict(zip(sentences, map(AssumptionKind, kinds), strict=True))


def what_ifs(assumptions: Assumptions) -> list[str]:
    return [sentence for sentence, kind in assumptions.items() if kind is AssumptionKind.WHAT_IF]


def weightiest_first(assumptions: Assumptions) -> list[str]:
    return [
        sentence for kind in AssumptionKind for sentence, own in assumptions.items() if own is kind
    ]
