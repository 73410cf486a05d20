"""A sweep as it runs, and its JSON."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich import progress as bars
from rich.console import Console

from scanner.sweeps.result import SweepResult
from scanner.sweeps.runner import Progress
from scanner.sweeps.trial import Result
from scanner.views.console import can_redraw, printable
from scanner.views.tables import records


def sweep_document(result: SweepResult) -> dict[str, Any]:
    deflation = result.deflation
    verdict = result.verdict
    return {
        "verdict": str(verdict) if verdict else None,
        "verdict_kind": verdict.kind if verdict else None,
        "break_even_cost_multiple": verdict.break_even_cost_multiple if verdict else None,
        "why_no_trade": result.why_no_trade,
        "ranked_by": result.rank,
        "strategy": result.strategy,
        "currency": result.currency,
        "ticks": result.span.ticks,
        "simulated": result.span.simulated,
        "assumptions": result.assumptions,
        "results": records(result.results),
        "walk_forward": records(result.walk_forward),
        "deflated_sharpe": deflation
        and {"deflated": deflation.sharpe - deflation.luck, **deflation._asdict()},
    }


@contextmanager
def showing_progress(console: Console) -> Iterator[Progress]:
    """Show a sweep's progress: a bar on a terminal, or a line for each trial in a pipe."""
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
    )
    bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    if can_redraw(console):
        with bar:
            yield _Shown(console, bar)
    else:
        yield _Shown(console, bar)


class _Shown(Progress):
    def __init__(self, console: Console, bar: bars.Progress) -> None:
        self._console, self._bar = console, bar

    def begin(self, stage: str, total: int, stored: int) -> None:
        self._bar.add_task(stage, total=total, completed=stored)
        if stored:
            self.tell(f"{stage}: {stored:,} of {total:,} are already stored, and are reused.")

    def advance(self, label: str, result: Result) -> None:
        task = self._bar.tasks[-1]
        self._bar.advance(task.id)
        place = f"{task.description} {task.completed:,.0f}/{task.total:,.0f}  {label}"
        if isinstance(result, str):
            self.tell(f"{place} failed: {result}")
        elif not self._bar.live.is_started:
            self.tell(place)

    def tell(self, message: str) -> None:
        self._console.print(printable(" ".join(message.splitlines())), soft_wrap=True)
