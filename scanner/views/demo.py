"""What `stirscan demo` prints when it ends, and its JSON."""

from typing import Any

from rich.console import Console

from scanner.results.run_result import RunResult
from scanner.results.verdict import Verdict
from scanner.views.outcome import outcome_document, show_outcome


def demo_document(result: RunResult, second: RunResult | None) -> dict[str, Any]:
    """Return the run's document, with any second act's strategies added to it and to its totals."""
    own = outcome_document(result)
    if not second:
        return own
    other = outcome_document(second) | {"run": None}  # It is not stored.
    splits = [each["evidence"] for each in (own, other) if each["evidence"]]
    evidence = {key: round(sum(each[key] for each in splits), 2) for key in own["evidence"] or ()}
    whole = Verdict.together([*result.verdicts.values(), *second.verdicts.values()])
    return own | {
        **whole.as_json(),
        "evidence": evidence or None,
        "strategies": own["strategies"] | other["strategies"],
        "acts": [own, other],
    }


def show_demo(console: Console, result: RunResult, second: RunResult | None) -> None:
    show_outcome(console, result)
    if second:
        names = ", ".join(second.run.configuration["strategies"])
        console.print(f"\n{names} needs LIBOR, so it trades a short market of its own, not stored.")
        show_outcome(console, second)
