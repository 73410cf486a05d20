"""The curve of an index at a stored time or over a span, with the move priced for each meeting."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rates.conventions import INDICES
from rates.curves import CurveName, curve_of
from rates.curves.priced_path import PricedMeeting, PricedTurn, Repricing
from rates.curves.selection import wanted_quotes
from rates.dates.durations import duration_ns, parse_duration
from rates.dates.instants import DAY_NS, iso_utc
from rates.errors import DataError, UsageError
from rates.instruments import parse_symbol
from rates.ticks import TickBatch
from scanner.configuration import configure
from scanner.engine.engine import Engine
from scanner.engine.instants import whole_instants
from scanner.engine.priced_paths import IndexPath, index_path
from scanner.market.book import Fixing
from scanner.results.display import Displayed
from scanner.settings import Settings
from storage.database import Connection, open_database
from storage.ticks.replay import replay_batches, symbol_spans, tick_span, tick_symbols

_LOOKBACK_NS = 130 * DAY_NS  # For a quarter's fixings, and a volatility.
_STALE_NS = 5 * DAY_NS


@dataclass(frozen=True, repr=False)
class CurveResult(Displayed):
    """Holds an index's curve at `as_of`, the time of its latest quote. Rates are in percent.

    Attributes:
        index: The index's symbol, such as USD.EFFR.
        meetings: A row for each coming meeting, with the day of its `decision`, its `effective`
            day, the move that is priced (`step_bp`), that move's standard error (`error_bp`), and
            the `rate` afterwards.
        turns: A row for each turn, such as a year end, with its `start`, `end`, `size_bp` and
            `error_bp`. The `source` says whether the turn was given or was found from quotes.
        inputs: A row for each quote, with its `symbol`, `end` and `quote`. `error_bp` is the
            curve's rate less the quoted rate.
        points: The overnight forward `rate` and the `discount` factor on each `day`.
        history: The rows of `meetings` at each time of a span, with the time in `as_of`. With no
            span, there is only the one time.
        notes: Sentences that say where the curve turns smooth, what was left out, and what is
            assumed.
        simulated: Whether any of the data is simulated.
    """

    index: str
    as_of: pd.Timestamp
    meetings: pd.DataFrame
    turns: pd.DataFrame
    inputs: pd.DataFrame
    points: pd.DataFrame
    history: pd.DataFrame
    notes: list[str]
    simulated: bool


def curve(
    index: str | None = None,
    *,
    at: str | datetime | None = None,
    every: str | timedelta = "1d",
    db: str | Path = "stirscan.duckdb",
    **settings: Any,
) -> CurveResult:
    """Return an index's curve from what was known at one time, or at each time of a span.

    Args:
        index: The index's symbol, such as USD.SOFR. The default is the first index that has quotes.
        at: The UTC time, where a date means that day's end. The default is the last tick's time.
        every: How often a span is sampled, such as "1d" or "1h".
        db: The database file.
        **settings: `start` and `end` for a span, and any other setting of
            docs/reference/settings.md, such as `sigma_usd`, `meetings` or `turns`.

    Returns:
        The curve at the time `at`, or at the span's end. Its `history` holds the moves that were
        priced for each meeting throughout the span.

    Raises:
        UsageError: The index, a time or a setting is wrong.
        DataError: The index has no quotes up to that time, or no curve fits its quotes.
        StirscanError: The database cannot be opened.
    """
    every_ns = _interval_ns(every)
    with open_database(Path(db)) as connection:
        given = configure([], settings, load_scanners=False).settings
        if at is not None and (given.start or given.end):
            raise UsageError("Give --at for one time, or --from and --to for a span, not both.")
        if at is not None:
            given = configure([], settings | {"settings.end": at}, load_scanners=False).settings
        spans = symbol_spans(connection, None, given.to_ns)
        name, last_ns = _chosen_curve(index, spans, given)
        first_ns = max(given.from_ns or last_ns, min(first for first, _ in spans.values()))
        if first_ns > last_ns:
            raise DataError(f"The last quote for {name.rate_index} is of {iso_utc(last_ns)}.")
        paths = list(_paths(connection, name, given, first_ns, every_ns))
        simulated = tick_span(connection, first_ns - _LOOKBACK_NS, given.to_ns).simulated
    now_ns = given.to_ns or max(last for _, last in spans.values())
    return _result(paths, now_ns, simulated)


def _interval_ns(every: str | timedelta) -> int:
    with suppress(ValueError):
        if every_ns := duration_ns(parse_duration(every) if isinstance(every, str) else every):
            return abs(every_ns)
    raise UsageError(f"every cannot be {every!r}. Write an interval such as 1d or 1h.")


def _chosen_curve(
    index: str | None, spans: dict[str, tuple[int, int]], settings: Settings
) -> tuple[CurveName, int]:
    """Return the curve that the user means, and the time of its last quote, ignoring fixings."""
    last_ns: dict[CurveName | None, int] = {}
    for symbol, (_, last) in spans.items():
        if not isinstance(instrument := parse_symbol(symbol), Fixing):
            last_ns[curve_of(instrument)] = max(last, last_ns.get(curve_of(instrument), 0))
    by_kind = sorted(INDICES, key=lambda each: INDICES[each].kind != "overnight")
    wanted = (index or "").strip().upper().removesuffix(".3M").replace("€", "E")
    named = [each for each in by_kind if wanted in ("", each, each.partition(".")[2])]
    if not named:
        raise UsageError(f"There is no index {index!r}. Choose {', '.join(INDICES)}.")
    for name in map(CurveName.of_index, named):
        if name in last_ns:
            return name, last_ns[name]
    name, until = CurveName.of_index(named[0]), f" up to {settings.end}" * bool(settings.end)
    raise DataError(
        f"There are no quotes for {'any' if index is None else f'the {named[0]}'} curve{until}. "
        f"Ingest some such as {wanted_quotes(name, futures=True)}."
    )


def _paths(
    connection: Connection, name: CurveName, settings: Settings, first_ns: int, every_ns: int
) -> Iterator[IndexPath]:
    """Replay the currency's ticks, and yield the path at the end of each interval with ticks."""
    symbols = tick_symbols(connection)
    own = np.array([getattr(parse_symbol(s), "currency", None) is name.currency for s in symbols])
    plain = settings.model_copy(update={"record": "none", "scanners": ()})
    engine = Engine(symbols, plain, {}, lambda *_: None)
    engine.learn_every_curve()
    taken_ns = first_ns - 1
    for batch in whole_instants(
        replay_batches(connection, first_ns - _LOOKBACK_NS, settings.to_ns)
    ):
        batch = TickBatch._make(column[own[batch.instrument]] for column in batch)
        while len(batch.time_ns):
            end_ns = max(int(batch.time_ns[0]), first_ns) // every_ns * every_ns + every_ns
            if first_ns <= engine.last_tick_ns < end_ns - every_ns:
                with suppress(DataError):  # One bad day does not spoil a span.
                    if (found := index_path(name, engine.valuer)).time_ns > taken_ns:
                        taken_ns = found.time_ns
                        yield found
            stop = int(batch.time_ns.searchsorted(end_ns))
            engine.feed(batch.rows(0, stop))
            batch = batch.rows(stop)
    yield index_path(name, engine.valuer)


def _result(paths: list[IndexPath], now_ns: int, simulated: bool) -> CurveResult:
    index, time_ns, path, notes = paths[-1]
    if path.meetings and path.stepped_until < path.days[-1]:
        notes = [
            f"The curve steps on meetings up to {path.stepped_until}, and then is smooth.",
            *notes,
        ]
    elif not path.meetings and not notes and INDICES[index].bank:
        notes = ["The quotes are too far apart to tell one meeting from the next, so it is smooth."]
    notes = notes + [f"{symbol} is left out. {why}" for symbol, why in path.left_out.items()]
    if now_ns - time_ns > _STALE_NS:
        notes.append(f"Its last quotes are {(now_ns - time_ns) // DAY_NS:,} days old.")
    history = [
        (pd.Timestamp(each.time_ns, tz="UTC"), *meeting)
        for each in {each.time_ns: each for each in paths}.values()
        for meeting in each.path.meetings
    ]
    return CurveResult(
        index,
        pd.Timestamp(time_ns, tz="UTC"),
        pd.DataFrame(path.meetings, columns=list(PricedMeeting._fields)),
        pd.DataFrame(path.turns, columns=list(PricedTurn._fields)),
        pd.DataFrame(path.inputs, columns=list(Repricing._fields)),
        pd.DataFrame({"day": path.days, "rate": path.rates, "discount": path.discounts}),
        pd.DataFrame(history, columns=["as_of", *PricedMeeting._fields]),
        notes,
        simulated,
    )
