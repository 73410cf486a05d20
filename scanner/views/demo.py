"""What `stirscan demo` prints when it ends, and its JSON."""

from dataclasses import replace
from typing import Any

from rich.console import Console

from scanner.api.demo_desk import DemoMorning
from scanner.reports.book_risk import risk_report
from scanner.reports.morning_sheet import sheet_report
from scanner.results.run_result import RunResult
from scanner.results.verdict import Verdict
from scanner.views.console import printable
from scanner.views.outcome import outcome_document, show_outcome
from scanner.views.report import show_report


def demo_document(result: RunResult, second: RunResult | None) -> dict[str, Any]:
    """Return the run's JSON document, with any second act's strategies and totals added."""
    own = outcome_document(result)
    if not second:
        return own
    other = outcome_document(second) | {"run": None}  # The second act is not stored.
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


def show_morning(console: Console, morning: DemoMorning) -> None:
    """Show the first part of the sheet and of the book's risk, and the paths of the full files."""
    for name, report, count in (
        ("sheet", sheet_report(morning.sheet), 1),
        ("risk", risk_report(morning.risk), 2),
    ):
        console.print()
        show_report(console, replace(report, sections=report.sections[:count]))
        console.print(f"All of it: {printable(morning.files[name])}", soft_wrap=True)
