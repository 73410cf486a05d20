"""A study as it runs, in the terminal, and as JSON."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rich import progress as bars
from rich.console import Console

from scanner.model_study.marks import CLOSES_APART
from scanner.model_study.result import StudyResult
from scanner.reports.document import Chart, Text
from scanner.reports.model_study import findings, study_report
from scanner.views.console import can_redraw, printable
from scanner.views.report import show_report
from scanner.views.tables import records


@contextmanager
def study_progress(console: Console) -> Iterator[Callable[[str, float], None]]:
    """Show a bar on a terminal, or a line for each stage in a pipe."""
    if not can_redraw(console):
        told = set()

        def tell(stage: str, share: float) -> None:
            if stage not in told:
                told.add(stage)
                console.print(f"{share:4.0%} {printable(stage)}")

        yield tell
        return
    columns = (
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda stage, share: bar.update(task, description=printable(stage), completed=share)


def show_study(console: Console, result: StudyResult) -> None:
    """Show the study's report without the charts and small print of the HTML page."""
    report, sections = study_report(result), []
    for section in report.sections:
        blocks = [
            block
            for block in section.blocks
            if not isinstance(block, Chart) and not (isinstance(block, Text) and block.notes)
        ]
        sections += [section._replace(blocks=blocks)] if blocks else []
    show_report(console, replace(report, sections=sections))


def study_document(result: StudyResult) -> dict[str, Any]:
    observed = result.observed
    days = observed["date"].dt.strftime("%Y-%m-%d")
    years = observed["date"].dt.year.rename("year")
    medians = observed.groupby([years, "pack"], observed=True).agg(
        days=("observed_bp", "size"), median_observed_bp=("observed_bp", "median")
    )
    return {
        "root": result.root,
        "parameters": result.parameters,
        "simulated": result.simulated,
        "days": days.nunique(),
        "first": days.iloc[0],
        "last": days.iloc[-1],
        "findings": findings(result),
        "noise_bp": result.noise_bp,
        "ranking": records(result.ranking),
        "by_pack": records(result.by_pack),
        "by_year": records(result.by_year),
        "misses": records(result.misses),
        "observed": records(medians.reset_index()),
        "volatilities": records(result.volatilities),
        "marked_days": list(days[observed["mark"] == CLOSES_APART].unique()),
        "notes": result.notes,
        "warnings": result.warnings,
    }
