"""Monitor live feeds and paper-trade them. No order goes anywhere."""

import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from feeds.live.feed import Feed
from feeds.live.pace import parse_speed
from feeds.live.specs import make_feeds
from rates.dates.durations import parse_duration
from rates.errors import StirscanError, UsageError
from scanner.api.compiling import load_kernel, tell_if_compiling
from scanner.configuration import Configuration, StrategyName, configure
from scanner.engine.engine import Engine
from scanner.live.desk_alerts import parse_threshold
from scanner.live.journal_flusher import when_free
from scanner.live.journalled_engine import JournalledEngine
from scanner.live.outlets import AlertFile, Webhook
from scanner.live.process import low_latency_threads, stopping_on_signals
from scanner.live.replay_feed import ReplayFeed
from scanner.live.session import Session, SessionPlan, Stopped
from scanner.live.startup import Opened, open_new, open_stored
from scanner.results.run_result import RunResult, read_result
from storage.database import DatabaseError, with_stored_conventions
from storage.holds import refuse_database
from storage.live.journal import JournalError
from storage.runs.store import find_run

Watching = AbstractContextManager[Callable[[Session], None]]


@dataclass(frozen=True)
class LiveOptions:
    """Holds the options that only a live run has. Each option is the flag of the same name."""

    feeds: Sequence[str] = ()
    speed: str | float = 60
    resume: int | str | None = None
    name: str = ""
    warm_up: str | timedelta = "30d"
    quiet_after: str | timedelta = "30s"
    alerts: str | Path | None = None
    webhook: str | None = None
    alert_on: str | Sequence[str] = ()


@dataclass(frozen=True)
class LiveResult:
    """Holds a finished live run, with counts of what each feed left out.

    `feeds` counts each feed's malformed and late rows over the whole run. It also counts the rows
    that were `repeated` since the latest resume, and the `backlog` of rows that were read but not
    run.
    """

    result: RunResult
    feeds: pd.DataFrame
    alerts: Path
    undelivered: int  # Alerts that the webhook did not take.
    damage: str = ""  # What was wrong with a resumed run's journal, and what that cost.


def monitor(
    strategies: StrategyName | Sequence[StrategyName] = (),
    *,
    feed: str | Sequence[str] = (),
    db: str | Path = "stirscan.duckdb",
    **settings: Any,
) -> RunResult:
    """Scan live feeds and paper-trade them, with no screen, until the feeds end or Ctrl-C.

    Args:
        strategies: One strategy or several, each a built-in name, `FILE.py:Class` or a `Strategy`
            class. With no strategy, the run only scans.
        feed: One or several feeds, as for `--feed`: `replay:FILE`, `tail:FILE`, `-`,
            `tcp://HOST:PORT` or `databento:DATASET`.
        db: The database file, which a new run creates if need be.
        **settings: Any setting or strategy parameter, and the options of `stirscan live`. The
            options are `speed` (market seconds a second, or `"max"`), `resume`, `name`, `warm_up`
            and `quiet_after` (lengths of time, such as `"30s"`), `alerts`, `webhook` and
            `alert_on`.

    Returns:
        The stored run.

    Raises:
        UsageError: A feed, strategy or setting is wrong, or the system is Windows.
        DataError: A replayed file cannot be read, or the run cannot be resumed.
        StirscanError: A strategy raised an exception, or the journal or database cannot be written.
    """
    own = {key: settings.pop(key) for key in LiveOptions.__annotations__ if key in settings}
    own.setdefault("feeds", [feed] if isinstance(feed, str) else feed)
    named = [strategies] if isinstance(strategies, str | type) else strategies
    return run_live(named, settings, Path(db), LiveOptions(**own)).result


def run_live(
    strategies: Sequence[StrategyName],
    values: Mapping[str, Any],
    db: Path,
    options: LiveOptions,
    watching: Watching | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> LiveResult:
    """Start or resume a live run, and return the result when the run ends.

    `watching` gives the function to call a few times a second. `say` is called with a message
    whenever the run has to wait.
    """
    if sys.platform == "win32":
        raise UsageError("stirscan live needs Linux or macOS. On Windows, run it under WSL.")
    speed = parse_speed(options.speed)
    warm_up, quiet_after = (_duration(options, name) for name in ("warm_up", "quiet_after"))
    conditions = [options.alert_on] if isinstance(options.alert_on, str) else options.alert_on
    thresholds = list(map(parse_threshold, conditions))
    webhook = Webhook(options.webhook) if options.webhook else None
    if options.alerts:
        refuse_database(Path(options.alerts), db)
    alert_file = AlertFile(Path(options.alerts)) if options.alerts else None
    tell = cache(say)
    with ExitStack() as stack:
        opened, feeds = _open(stack, strategies, values, db, options, tell)
        run, journal = opened.run, opened.journal
        alert_file = alert_file or AlertFile(journal.path.with_suffix(".alerts.jsonl"))
        plan = SessionPlan(db, feeds, speed, warm_up, quiet_after, alert_file, webhook, thresholds)
        session = Session(JournalledEngine(run, opened.configuration, journal), plan)

        def waiting() -> None:
            tell(
                f"Waiting for {db}, which is in use, to store the rest of run {run.run_id}. "
                f"If you stop now, --resume {run.run_id} stores it later."
            )

        try:
            _watch(session, watching, waiting, resumed=options.resume is not None)
        except (JournalError, DatabaseError) as error:
            session.flusher.store_failure(error)
            raise type(error)(
                f"{str(error).rstrip('.')}. The run has stopped; if the disk is full, make room "
                f"and go on with --resume {run.run_id}."
            ) from error
        finally:
            if session.damage:
                logging.getLogger("stirscan").warning(f"Warning: {session.damage}")
            if webhook:
                webhook.close()
        with when_free(db, waiting) as connection:
            result = read_result(connection, db, find_run(connection, run.run_id))
    undelivered = webhook.offered - webhook.sent if webhook else 0
    return LiveResult(result, _counts(session), alert_file.path, undelivered, session.damage)


def _watch(
    session: Session, watching: Watching | None, waiting: Callable[[], None], *, resumed: bool
) -> None:
    try:
        with (
            stopping_on_signals(session.stop),
            watching or nullcontext(session.watcher) as session.watcher,
            low_latency_threads(),
        ):
            if resumed:
                session.rebuild()
            session.run()
    except Stopped:
        raise KeyboardInterrupt from None
    except (JournalError, DatabaseError):
        raise
    except BaseException:
        with suppress(StirscanError):  # The first error is the one to tell.
            session.flusher.catch_up(waiting)
        raise
    session.flusher.catch_up(waiting)


def _duration(options: LiveOptions, name: str) -> timedelta:
    try:
        return parse_duration(getattr(options, name))
    except ValueError as error:
        raise UsageError(f"--{name.replace('_', '-')} {getattr(options, name)}: {error}.") from None


def _open(
    stack: ExitStack,
    strategies: Sequence[StrategyName],
    values: Mapping[str, Any],
    db: Path,
    options: LiveOptions,
    tell: Callable[[str], None],
) -> tuple[Opened, list[Feed]]:
    """Load the feeds and open the run. Wrong arguments are found before a run is started."""
    waiting = partial(tell, f"Waiting for {db}, which is in use.")

    def loaded(specs: Sequence[str], configuration: Configuration) -> list[Feed]:
        if configuration.settings.ticks_of:
            raise UsageError("ticks_of is for repeating a run with backtest or scan. Leave it out.")
        feeds = make_feeds(specs, ReplayFeed)
        Engine([], configuration.settings, configuration.create_strategies(), lambda *_: None)
        for feed in feeds:
            stack.callback(feed.close)
            feed.load()
        tell_if_compiling(tell)
        load_kernel()
        return feeds

    if options.resume is None:
        configuration = with_stored_conventions(db, lambda: configure(strategies, values))
        feeds = loaded(options.feeds, configuration)
        with when_free(db, waiting, create=True, alone=True) as connection:
            opened = open_new(connection, db, configuration, feeds, options.name)
        stack.callback(opened.journal.close)
        return opened, feeds
    with when_free(db, waiting, writing=True) as connection:
        opened = open_stored(connection, db, options.resume, strategies, values)
    stack.callback(opened.journal.close)
    return opened, loaded(options.feeds or opened.feed_specs, opened.configuration)


def _counts(session: Session) -> pd.DataFrame:
    names = ["malformed", "late", "moved", "repeated"]
    rows = [
        (feed.label, *(getattr(feed.health, name) for name in names), session.unrun.get(feed, 0))
        for feed in session.merge.lanes
        if feed in session.plan.feeds or session.unrun.get(feed)
    ]
    return pd.DataFrame(rows, columns=["feed", *names, "backlog"])
