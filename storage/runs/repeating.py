"""Reading the ticks that a stored run saw, so that the run can be repeated."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rates.errors import DataError
from storage.database import Connection
from storage.runs.store import Run, find_run, list_runs
from storage.ticks.seen import SeenTicks, reading_only, removed_since, seen_now

_EARLIEST_NS = -(2**63)
_REMEDY = "Leave out ticks_of to use the ticks that are stored now."


class TickSource(NamedTuple):
    """Says which ticks a connection reads, and whether the run that saw them was simulated."""

    seen: SeenTicks
    simulated: bool = False


@contextmanager
def ticks_of(
    connection: Connection, run_id: int | None, from_ns: int | None = None
) -> Iterator[TickSource]:
    """Make a connection read only the ticks that a run saw, or all ticks if `run_id` is None.

    Raises:
        DataError: The run does not exist, or some of its ticks after `from_ns` have been removed.
    """
    if run_id is None:
        yield TickSource(seen_now(connection))
        return
    runs = {run.run_id: run for run in list_runs(connection)}
    if run_id not in runs:
        raise DataError(f"There is no run {run_id} to take the ticks of. {_REMEDY}")
    run = runs[run_id]
    if (seen := run.seen) is None:
        raise DataError(f"Run {run_id} is from before runs recorded their ticks. {_REMEDY}")
    if seen.live_run not in (None, *runs):
        raise DataError(
            f"Run {run_id} saw the ticks of run {seen.live_run}, which has been removed. {_REMEDY}"
        )
    _require_imports(connection, run, seen, from_ns)
    with reading_only(connection, seen):
        yield TickSource(seen, run.simulated)


def _require_imports(
    connection: Connection, run: Run, seen: SeenTicks, from_ns: int | None
) -> None:
    # A live run has its own copy of all but its warm-up.
    last_ns = find_run(connection, seen.live_run).first_ns - 1 if seen.live_run else run.last_ns
    from_ns = _EARLIEST_NS if from_ns is None else from_ns
    if from_ns <= last_ns and (removed := removed_since(connection, seen, from_ns, last_ns)):
        raise DataError(f"Run {run.run_id} saw {removed[0]}, which has been removed. {_REMEDY}")
    if removed := removed_since(connection, seen, _EARLIEST_NS, min(from_ns, last_ns)):
        logging.getLogger("stirscan").warning(
            f"Warning: {removed[0]} has been removed since run {run.run_id}. Its ticks came "
            "before this span, so only a strategy's history and past fixings can differ."
        )
