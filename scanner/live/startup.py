"""Starts or resumes a live run, and warms it up on stored ticks."""

import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from feeds.live.feed import BEFORE_ALL_NS, Feed
from rates.errors import UsageError
from rates.ticks import TickBatch
from scanner.configuration import NAMED, Configuration, StrategyName, configure
from scanner.desk.stored import Closes, StoredTicks, past_fixings, root_of, span_of_closes_ns
from scanner.desk.strip_sheet import USUAL_WINDOW
from scanner.engine.instants import whole_instants
from scanner.live.journal_flusher import when_free
from scanner.live.journalled_engine import JournalledEngine
from scanner.settings import Model, validated
from scanner.signals.registry import describe_own_scanners
from scanner.version import code_version
from storage.database import Connection, transaction
from storage.live.backlog import backlogs_folder
from storage.live.journal import Frame, Journal, JournalError
from storage.live.journal_loading import loaded_bytes, register_live_run
from storage.paths import journal_path
from storage.runs.store import Run, find_run, start_run, update_run
from storage.ticks.replay import replay_batches, tick_span, tick_symbols
from storage.ticks.seen import SeenTicks, reading_only, seen_now

_TICKS_A_VISIT = 2_000_000
_WAITING = "Waiting for the database, to warm up from it"


class Opened(NamedTuple):
    run: Run
    journal: Journal
    configuration: Configuration
    feed_specs: list[str]


def open_new(
    connection: Connection, db: Path, configuration: Configuration, feeds: Sequence[Feed], name: str
) -> Opened:
    specs = [feed.spec for feed in feeds]
    with transaction(connection):
        run = start_run(
            connection,
            name=name,
            kind="live",
            code_version=code_version(),
            configuration=configuration.as_json(),
            first_ns=time.time_ns(),
            simulated=any(feed.simulated for feed in feeds),
            currency=configuration.settings.currency,
        )
        run = update_run(connection, run, seen=replace(seen_now(connection), live_run=run.run_id))
        register_live_run(connection, run)
        journal = Journal(journal_path(db, run.run_id), new=True)
        shutil.rmtree(
            backlogs_folder(journal.path), ignore_errors=True
        )  # Left by another database.
        stored = _with_whole_paths(configuration).as_json()
        for _ in range(2):  # Nothing else has these facts, so one bad byte must not take them.
            journal.append(
                Frame({"id": run.started_ns, "configuration": stored, "feeds": specs}, [])
            )
        journal.sync()
    return Opened(run, journal, configuration, specs)


def open_stored(
    connection: Connection,
    db: Path,
    wanted: int | str,
    strategies: Sequence[StrategyName],
    values: Mapping[str, Any],
) -> Opened:
    """Open a live run to resume it. Its strategies and settings may be repeated, not changed."""
    run = find_run(connection, wanted)
    if run.kind != "live":
        raise UsageError(f"Run {run.run_id} is a {run.kind}, and only a live run can be resumed.")
    if run.status == "running":
        raise JournalError(f"Run {run.run_id} is still running in another process. Stop it first.")
    journal = Journal(journal_path(db, run.run_id), new=False)
    try:
        facts = next((frame.facts for frame, _ in journal.salvage(0, journal.size)), {})
        if "id" not in facts and journal.damage:
            raise JournalError(
                f"{journal.path} is damaged at its start, so the run cannot be resumed. The "
                f"database has its first {run.ticks:,} ticks and their results. Start a new run."
            )
        if facts.get("id") != run.started_ns:
            raise JournalError(f"{journal.path} is not run {run.run_id}'s. Start a new run.")
        loaded_bytes(connection, run, journal)
        configuration = _same_again(facts["configuration"], strategies, values, run.run_id)
    except BaseException:
        journal.close()
        raise
    return Opened(run, journal, configuration, facts["feeds"])


def _with_whole_paths(configuration: Configuration) -> Configuration:
    choices = {
        name: each
        if each.source in NAMED
        else replace(each, source=str(Path(each.source).absolute()))
        for name, each in configuration.choices.items()
    }
    settings = configuration.settings
    if settings.scanners:
        whole = tuple(str(Path(source).absolute()) for source in settings.scanners)
        settings = settings.model_copy(update={"scanners": whole})
    return replace(configuration, settings=settings, choices=choices)


def _same_again(
    stored: dict[str, Any], strategies: Sequence[StrategyName], values: Mapping[str, Any], run: int
) -> Configuration:
    if not strategies and not values:
        return Configuration.from_json(stored)
    sources = [each["source"] for each in stored["strategies"].values()]
    given = configure(strategies or sources, values)
    if given.choices.keys() != stored["strategies"].keys():
        names = " ".join(stored["strategies"]) or "no strategy"
        raise UsageError(f"Run {run} trades {names}. Name the same to resume it, or none.")
    settings, choices = _kept(_with_whole_paths(given).settings, stored["settings"], run), {}
    for name, each in stored["strategies"].items():
        choice = given.choices[name]
        parameters = _kept(choice.parameters, each["parameters"], run)
        choices[name] = replace(choice, parameters=parameters)
    return Configuration(settings, choices, describe_own_scanners(settings.scanners))


def _kept(given: Model, stored: dict[str, Any], run: int) -> Model:
    for key, value in given.model_dump(mode="json", exclude_unset=True).items():
        if value != stored.get(key):
            raise UsageError(
                f"Run {run} has {key}={stored.get(key)}, and a resumed run keeps its settings. "
                "Leave the change out, or start a new run."
            )
    return validated(type(given), stored)


def stored_closes(db: Path, before_ns: int, on_phase: Callable[[str], None]) -> Closes:
    """Return the rate futures' closes that the sheet's z-scores need."""
    with when_free(db, partial(on_phase, _WAITING)) as connection:
        from_ns = before_ns - span_of_closes_ns(USUAL_WINDOW)
        return StoredTicks.read(connection, from_ns, before_ns, lambda i: bool(root_of(i))).closes()


def warm_up(
    trading: JournalledEngine,
    db: Path,
    first_ns: int,
    length_ns: int,
    on_phase: Callable[[str], None],
    seen: SeenTicks | None = None,
) -> None:
    """Warm the engine up on the stored ticks of the `length_ns` before `first_ns`.

    `on_phase` is told what is going on, and may raise to give up. `seen` says which ticks to use.
    Without `seen`, the warm-up uses the ticks that are stored when it starts, and ignores any that
    are added later.
    """
    from_ns = max(first_ns - length_ns, trading.engine.settings.from_ns or BEFORE_ALL_NS)
    waiting = partial(on_phase, _WAITING)
    simulated = False
    if seen is None:
        with when_free(db, waiting) as connection:
            seen = seen_now(connection)
    stored = trading.settle_on(seen)

    def visit(start_ns: int) -> list[TickBatch]:
        nonlocal simulated
        held, ticks = [], 0
        with when_free(db, waiting) as connection, reading_only(connection, stored):
            simulated |= tick_span(connection, start_ns, first_ns).simulated
            names = tick_symbols(connection)
            for batch in whole_instants(replay_batches(connection, start_ns, first_ns)):
                held.append(trading.symbols.adopt(batch, names))
                ticks += len(batch.time_ns)
                if ticks >= _TICKS_A_VISIT:
                    break
        return held

    def history() -> Iterator[TickBatch]:
        start_ns = from_ns
        while held := visit(start_ns):
            for batch in held:
                share = (int(batch.time_ns[0]) - from_ns) / (first_ns - from_ns)
                on_phase(f"Warming up: {share:.0%}")
                yield batch
            start_ns = int(held[-1].time_ns[-1]) + 1

    if trading.engine.settings.positions:
        with when_free(db, waiting) as connection, reading_only(connection, stored):
            trading.remember(past_fixings(connection, min(from_ns, first_ns)))
    if from_ns < first_ns:
        trading.warm_up(history(), first_ns)
    trading.simulated |= simulated
