"""Each trade with its fills, its legs, and what was known when the trade opened and closed.

A run stores trades, fills, signals and recorded figures apart, and many trades can share a label.
This module ties the four together by strategy, label and time.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from rates.dates.durations import parse_duration
from rates.errors import DataError
from rates.instruments import FxFuture, RateFuture, parse_symbol
from scanner.results.run_result import RunResult, as_frame
from storage.database import open_database
from storage.runs.signals_before import signals_before

OLDEST_SIGNAL_DAYS = 5  # Longer than any market's holiday.
_NEVER_NS = np.iinfo(np.int64).max
_CENT = 0.005
_ENTRY, _EXIT = "Entry", "Exit"
_DUST = 1e-9  # Of a fill's quantity.


@dataclass(frozen=True)
class TradeHistory:
    """Holds frames in which each row has the `number` of its trade.

    Trades are numbered in the order in which they opened. A fill has no number if its trade was
    never stored, as when a run is interrupted. `signals` and `recorded` have an `end`, which is
    `Entry` or `Exit`.
    """

    trades: pd.DataFrame
    fills: pd.DataFrame
    legs: pd.DataFrame
    signals: pd.DataFrame
    recorded: pd.DataFrame


class _Span(NamedTuple):
    number: int
    closed_ns: int


class _PlacedFill(NamedTuple):
    place: int
    time_ns: int
    symbol: str
    quantity: float


def trade_history(result: RunResult, first_number: int = 1) -> TradeHistory:
    trades = result.trades.sort_values("opened", kind="stable", ignore_index=True)
    trades["number"] = np.arange(len(trades)) + first_number
    fills = result.fills.assign(number=_trade_numbers(trades, result.fills))
    trades["costs"] = trades["number"].map(fills.groupby("number")["cost"].sum()).astype(float)
    legs, ends = _legs(trades, fills, result.run.currency), _ends(result, trades)
    return TradeHistory(trades, fills, legs, _signals(result, ends, fills), _recorded(result, ends))


def _nanoseconds(times: "pd.Series[pd.Timestamp]") -> list[int]:
    found: list[int] = np.where(times.isna(), _NEVER_NS, times.astype("int64")).tolist()
    return found


def _trade_numbers(trades: pd.DataFrame, fills: pd.DataFrame) -> pd.arrays.IntegerArray:
    spans: dict[tuple[str, str], list[_Span]] = defaultdict(list)
    columns = (trades[name].tolist() for name in ("strategy", "trade", "number"))
    for strategy, label, *span in zip(*columns, _nanoseconds(trades["closed"]), strict=True):
        spans[strategy, label].append(_Span(*span))
    dealt: dict[tuple[str, str], list[_PlacedFill]] = defaultdict(list)
    columns = (fills[name].tolist() for name in ("strategy", "trade", "symbol", "quantity"))
    for place, (time_ns, strategy, label, symbol, quantity) in enumerate(
        zip(_nanoseconds(fills["time"]), *columns, strict=True)
    ):
        dealt[strategy, label].append(_PlacedFill(place, time_ns, symbol, quantity))
    numbers = np.full(len(fills), -1)
    for key, own in dealt.items():
        for place, number in _shared_out(own, spans[key]):
            numbers[place] = number
    return pd.arrays.IntegerArray(numbers, numbers < 0)


def _shared_out(fills: list[_PlacedFill], spans: list[_Span]) -> Iterator[tuple[int, int]]:
    """Yield the place of each fill that has one label, with the number of the fill's trade."""
    turn = 0
    held: dict[str, float] = {}
    for time_ns, instant in groupby(fills, lambda fill: fill.time_ns):
        left = list(instant)
        while left and turn < len(spans):
            number, closed_ns = spans[turn]
            count = len(left) if closed_ns >= time_ns else 0
            if closed_ns == time_ns:
                count = _closing_count(held, left)
            for fill in left[:count]:
                _add(held, fill)
                yield fill.place, number
            del left[:count]
            if closed_ns <= time_ns:
                turn, held = turn + 1, {}


def _closing_count(held: dict[str, float], fills: Sequence[_PlacedFill]) -> int:
    """Return how many of an instant's fills belong to a trade that ends then, and not the next."""
    after = dict(held)
    for count, fill in enumerate(fills, 1):
        _add(after, fill)
        if not after:
            return count
    # Some leg matured, which leaves no fill.
    reducing = [held.get(fill.symbol, 0.0) * fill.quantity < 0 for fill in fills]
    return [*reducing, False].index(False)


def _add(held: dict[str, float], fill: _PlacedFill) -> None:
    quantity = held.pop(fill.symbol, 0.0) + fill.quantity
    if abs(quantity) > _DUST * abs(fill.quantity):
        held[fill.symbol] = quantity


def _legs(trades: pd.DataFrame, fills: pd.DataFrame, currency: str) -> pd.DataFrame:
    """Return what each trade dealt in each symbol, then rows for the trade's remaining `pnl`.

    Only a closed future has a P&L that follows from its fills alone. If a trade has just one leg of
    another kind, that leg takes the remaining P&L.
    """
    bought, sold = fills["quantity"].clip(lower=0.0), -fills["quantity"].clip(upper=0.0)
    sums = pd.DataFrame(
        {
            "bought": bought,
            "bought_at": bought * fills["price"],
            "sold": sold,
            "sold_at": sold * fills["price"],
            "costs": fills["cost"],
        }
    )
    keys = [fills["number"], fills["symbol"]]
    legs = sums.groupby(keys, sort=False).sum()
    point_values, rates = _futures_terms(fills, currency)
    gains = (legs["sold_at"] - legs["bought_at"]) * point_values.groupby(keys).last()
    gains = (gains - fills["fee"].groupby(keys).sum()) * rates.groupby(keys).last()
    # A position that the run took over may have gained some of that before the run.
    is_own = ~(fills["reason"] == "position").groupby(keys).any().reindex(legs.index).astype(bool)
    legs["pnl"] = gains.reindex(legs.index).where(is_own & (legs["bought"] == legs["sold"]))
    for side in ("bought", "sold"):
        legs[f"{side}_at"] /= legs[side].where(legs[side] > 0)
    legs = legs.reset_index().astype({"number": int})
    by_trade = legs.groupby("number")["pnl"]
    unknown = by_trade.size() - by_trade.count()
    left = trades.set_index("number")["realised"].reindex(unknown.index) - by_trade.sum()
    legs["pnl"] = legs["pnl"].fillna(legs["number"].map(left[unknown == 1]))
    names = np.where(unknown == 0, "Interest and FX", "Other legs, interest and FX")
    rest = pd.DataFrame({"symbol": names, "pnl": left})
    rest = rest[(unknown != 1) & (left.abs() >= _CENT)].reset_index()
    return pd.concat([legs, rest]).sort_values("number", kind="stable", ignore_index=True)


def _futures_terms(
    fills: pd.DataFrame, currency: str
) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Return each fill's point value, and its exchange rate into the run's currency.

    A fill that is not of a future has NaN.
    """
    points, months = {}, {}
    for symbol in fills["symbol"].unique():
        try:
            future = parse_symbol(symbol)
        except DataError:
            continue
        if isinstance(future, RateFuture | FxFuture):
            points[symbol] = future.point_value
        if isinstance(future, RateFuture):
            months[symbol] = future.months
    point_values = fills["symbol"].map(points).astype(float)
    # The stored notional is in the run's currency, and so gives that day's exchange rate.
    per_point = (100 * 12 / fills["symbol"].map(months).astype(float)).fillna(fills["price"])
    rates = fills["notional"] / (fills["quantity"].abs() * point_values * per_point)
    return point_values, rates.mask(fills["currency"] == currency, 1.0)


def _ends(result: RunResult, trades: pd.DataFrame) -> pd.DataFrame:
    """Return each entry and exit, with the time at which it was `dealt`.

    `until` is the latest time at which the order can have been sent.
    """
    settings = result.run.configuration["settings"]
    latency = parse_duration(
        "0s" if settings.get("fill_at") == "same-close" else settings["latency"]
    )
    ends = pd.concat(
        trades[["number", "strategy", "trade"]].assign(end=end, dealt=trades[column])
        for end, column in ((_ENTRY, "opened"), (_EXIT, "closed"))
    )
    ends = ends.dropna(subset="dealt").sort_values("dealt", kind="stable", ignore_index=True)
    return ends.assign(until=ends["dealt"] - latency)


def _signals(result: RunResult, ends: pd.DataFrame, fills: pd.DataFrame) -> pd.DataFrame:
    """Return the signals of the contract that names each trade, or else of the legs dealt then."""
    is_named = ends["trade"].isin(result.statistics["contract"])
    legs = fills[["number", "time", "symbol"]].dropna().drop_duplicates().astype({"number": int})
    legs = legs.rename(columns={"time": "dealt", "symbol": "contract"})
    by_leg = ends[~is_named].merge(legs, on=["number", "dealt"])
    wanted = pd.concat([ends[is_named].assign(contract=ends["trade"]), by_leg])
    columns = {
        "number": pa.array(wanted["number"], pa.int64()),
        "end": pa.array(wanted["end"], pa.string()),
        "contract": pa.array(wanted["contract"], pa.string()),
        "until_ns": pa.array(wanted["until"].astype("int64"), pa.int64()),
    }
    with open_database(result.db) as connection:
        found = as_frame(signals_before(connection, result.run.run_id, pa.table(columns)))
    return _recent(found, "contract", "scanner")


def _recorded(result: RunResult, ends: pd.DataFrame) -> pd.DataFrame:
    """Return the last of each figure that the strategy had recorded at each entry and exit."""
    keys = ["strategy", "name"]
    figures = result.metrics[result.metrics["strategy"].isin(ends["strategy"].unique())]
    if figures.empty:
        return pd.DataFrame(columns=["number", "end", "time", "name", "value"])
    figures = figures.drop_duplicates([*keys, "time", "value"])
    # Of several values at one instant, nothing says which was this trade's.
    figures = figures.assign(
        value=figures["value"].mask(figures.duplicated([*keys, "time"], False))
    )
    entries = ends.loc[ends["end"] == _ENTRY, ["strategy", "dealt"]]
    entries = entries.assign(last_entry=entries["dealt"])
    asked = pd.merge_asof(ends, entries, on="dealt", by="strategy", allow_exact_matches=False)
    asked = asked.merge(figures[keys].drop_duplicates(), on="strategy")
    found = pd.merge_asof(
        asked.sort_values("until", kind="stable"),
        figures.sort_values("time", kind="stable"),
        left_on="until",
        right_on="time",
        by=keys,
    )
    # What was recorded before an earlier entry was about that one.
    is_spent = found["last_entry"] > found["time"]
    return _recent(found[~is_spent].dropna(subset="value"), "name")


def _recent(rows: pd.DataFrame, *order: str) -> pd.DataFrame:
    recent = rows[rows["until"] - rows["time"] <= pd.Timedelta(days=OLDEST_SIGNAL_DAYS)]
    return recent.sort_values(["number", "end", *order], ignore_index=True)
