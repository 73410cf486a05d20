"""A book's value and risk at one time, as frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from rates.curves.interpolation import Floats
from rates.errors import UsageError
from scanner.desk.margin import Margins, margins
from scanner.desk.option_greeks import option_greeks_frame
from scanner.desk.positions import CAUSES, ValuedRow
from scanner.desk.rate_risk import RateRisk, Rung
from scanner.desk.revaluation import Held, Revaluer, vega
from scanner.desk.scenarios import FEWEST_DAYS, named_shocks, value_at_risk
from scanner.desk.shocks import Close
from scanner.results.display import Displayed
from scanner.valuation.errors import Errors
from scanner.valuation.market_state import MarketState
from scanner.valuation.valuer import Valuer

DAY_CAUSES = (*dict.fromkeys(CAUSES.values()), "rest")
SUMMED = ("value", "pnl", "day_pnl", *DAY_CAUSES, "dv01", "gamma", "vega")

_LEVELS = 0.95, 0.975, 0.99
_WORST_DAYS = 3
WORST_DAY = "worst day"  # The kind of a scenario that repeats a day of the history.


@dataclass(frozen=True, repr=False)
class BookRisk(Displayed):
    """Holds a book's value and risk.

    All sums are in `currency`. A loss is negative, except in `var`.

    Attributes:
        as_of: The time of the last quote that was used.
        since: The close from which the day's P&L counts, or None if there is no earlier close.
        currency: The currency of every sum.
        positions: A row for each row of the file, in order. `dv01` is the gain from a fall of
            1 bp. `day_pnl` is the sum of `carry`, `curve`, `convexity`, `volatility` and `rest`.
            A row that could not be read or priced has a `problem`, and no figures.
        totals: The sums of the positions' columns, and the book's `model_risk`, `var` and `margin`.
        ladders: The DV01 in each bucket of the ladders by `contract`, `meeting` and `tenor`, with
            the trade that flattens the bucket.
        position_ladders: Each position's DV01 in each bucket of the ladders.
        scenarios: The book's gain in each scenario.
        position_scenarios: Each position's gain in each scenario.
        history: The book's gain if each stored day's move came again.
        var: The value at risk and the expected shortfall of one day, as losses, at three levels.
        margins: The estimate of initial margin by currency, with and without margin offsets.
        problems: A sentence for each row that is left out of the totals.
        notes: Sentences on what the figures rest on.
        simulated: Whether the data is simulated.
        options: A row for each listed option. The columns are the `position`, counted from 1, the
            `future_price`, the volatility `normal_bp`, one option's `delta`, the position's
            equivalent in `futures`, and the position's `theta`, or gain from a calendar day.
    """

    as_of: pd.Timestamp
    since: date | None
    currency: str
    positions: pd.DataFrame
    totals: dict[str, float]
    ladders: pd.DataFrame
    position_ladders: pd.DataFrame
    scenarios: pd.DataFrame
    position_scenarios: pd.DataFrame
    history: pd.DataFrame
    var: pd.DataFrame
    margins: pd.DataFrame
    problems: list[str]
    notes: list[str]
    simulated: bool
    options: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def ladder(self) -> pd.DataFrame:
        """Return the ladder by contract."""
        return self.ladders[self.ladders["ladder"] == "contract"].reset_index(drop=True)

    @property
    def margin(self) -> float:
        """Return the estimate of initial margin, with margin offsets."""
        return self.totals["margin"]


def book_risk(
    valued: Sequence[ValuedRow],
    valuer: Valuer,
    closes: Sequence[Close],
    history_days: int,
    moves: Sequence[tuple[date, date]],
    *,
    simulated: bool,
) -> BookRisk:
    """Return the risk of a book that has been valued at the last of some closes.

    Each of `moves` is the first and last day of a span whose move is to be a scenario.
    """
    state, settings = valuer.state(), valuer.settings
    held = [each for row in valued for each in row.held]
    owners = np.repeat(np.arange(len(valued)), [len(row.held) for row in valued])

    def by_row(figures: Floats) -> Floats:
        found = np.zeros((len(valued), *figures.shape[1:]))
        np.add.at(found, owners, figures)
        found[[bool(row.problem) for row in valued]] = math.nan
        return found

    risk = RateRisk(held, valuer, state)
    vegas, pairs = np.array([vega(each, state) for each in held]), {h.pricer.pair for h in held}
    named = named_shocks(
        risk.maker, risk.curves, state, settings, pairs - {""}, has_vega=bool(vegas.any())
    )
    shaped = [at for at, shock in enumerate(named.values()) if shock.logs]
    for first, last in moves:
        name = f"As on {last}" if first == last else f"As from {first} to {last}"
        named["history", name] = risk.maker.as_happened(*_closes_around(first, last, closes))
    own = [
        close for close in closes if close.curves.keys() & risk.curves or close.spots.keys() & pairs
    ]
    past = list(pairwise(own))[-history_days:]
    shocks = [*named.values(), *(risk.maker.as_happened(*pair) for pair in past)]
    revaluer = Revaluer(state, shocks, len(risk.maker.days))
    gains = np.array([revaluer.gains(*each) for each in zip(held, vegas.tolist(), strict=True)])
    gains = gains.reshape(len(held), len(shocks))
    for at, each in enumerate(held):
        if each.pricer.rate_future:  # A rise of 1 bp is one of the future's own.
            gains[at, shaped] *= risk.scales[at]
    by_day, days = gains[:, len(named) :], [after.day for _, after in past]
    book_by_day = by_day.sum(axis=0)
    worst = np.argsort(book_by_day, kind="stable")[:_WORST_DAYS].tolist() if held else []
    labels = [*named, *((WORST_DAY, f"As on {days[at]}") for at in worst)]
    in_scenarios = np.hstack((gains[:, : len(named)], by_day[:, worst]))

    errors = [_errors(row.held, state) for row in valued]
    positions = _positions(valued).assign(
        dv01=by_row(risk.dv01),
        gamma=by_row(risk.gamma),
        vega=by_row(vegas),
        var=value_at_risk(by_row(by_day), _LEVELS[-1])[0],
        model_risk=by_row(np.zeros(len(held))) + [each.bound for each in errors],
        problem=[row.problem for row in valued],
    )
    rungs, in_buckets = risk.ladders()
    margin = pd.DataFrame(margins(held, risk, vegas, state, settings), columns=Margins._fields)
    var = pd.DataFrame(
        [(level, *map(float, value_at_risk(book_by_day, level))) for level in _LEVELS],
        columns=["level", "var", "expected_shortfall"],
    )
    together = Errors()
    for of_row in errors:
        together.add(of_row)
    totals = {name: float(positions[name].sum(min_count=bool(held))) for name in SUMMED}
    totals |= {"model_risk": together.bound, "var": float(var["var"].iloc[-1])}
    totals["margin"] = float(margin["margin"].sum())
    return BookRisk(
        pd.Timestamp(valuer.book.last_dealable_ns(), tz="UTC"),
        closes[-2].day if len(closes) > 1 else None,
        str(settings.currency),
        positions,
        totals,
        pd.DataFrame(rungs, columns=Rung._fields),
        pd.DataFrame(by_row(in_buckets), columns=_index([r[:3] for r in rungs], Rung._fields[:3])),
        pd.DataFrame(labels, columns=["kind", "scenario"]).assign(pnl=in_scenarios.sum(axis=0)),
        pd.DataFrame(by_row(in_scenarios), columns=[name for _, name in labels]),
        pd.DataFrame({"day": days, "pnl": book_by_day}),
        var,
        margin,
        [_about(each, f"is left out: {each.problem}") for each in valued if each.problem],
        _notes(valued, len(past)),
        simulated,
        option_greeks_frame(valued, state),
    )


def _index(rows: Sequence[tuple[object, ...]], names: Sequence[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(pd.DataFrame(rows, columns=list(names)))


def _closes_around(first: date, last: date, closes: Sequence[Close]) -> tuple[Close, Close]:
    """Return the last close before a span of days, and the last close within the span."""
    before = [each for each in closes if each.day < first]
    within = [each for each in closes if first <= each.day <= last]
    if not (before and within):
        span = f"on {first}" if first == last else f"from {first} to {last}"
        raise UsageError(
            f"There is no stored move {span}. It needs a close then and one before, by the time "
            "of --at."
        )
    return before[-1], within[-1]


def _errors(held: Sequence[Held], state: MarketState) -> Errors:
    found = Errors()
    for each in held:
        if errors := each.pricer.mark_errors(state):
            point_value = each.pricer.valuation(state).point_value
            found.add(errors, each.exchange_rate * each.quantity * point_value)
    return found


def _positions(valued: Sequence[ValuedRow]) -> pd.DataFrame:
    terms = ("place", "label", "trade_date", "symbol", "start", "end", "quantity", "price")
    figures = ("mark", "value", "pnl", "day_pnl")
    frame = pd.DataFrame(
        [
            (
                *(getattr(each.row, name) for name in terms),
                *(getattr(each, name) for name in figures),
                *each.causes.values(),
                each.day_pnl - sum(each.causes.values()),
            )
            for each in valued
        ],
        columns=[*terms, *figures, *DAY_CAUSES],
    )
    frame.loc[frame["day_pnl"].isna(), list(DAY_CAUSES)] = math.nan
    frame.loc[[bool(each.problem) for each in valued], [*figures, *DAY_CAUSES]] = math.nan
    frame.loc[[bool(each.row.problem) for each in valued], ["quantity", "price"]] = math.nan
    return frame


def _about(valued: ValuedRow, words: str) -> str:
    place, symbol = valued.row.place, valued.row.symbol
    return f"{place[0].upper()}{place[1:]}{f' ({symbol})' * bool(symbol)} {words}."


def _notes(valued: Sequence[ValuedRow], days: int) -> list[str]:
    warned: dict[str, list[ValuedRow]] = {}
    for each in valued:
        if each.warning:
            warned.setdefault(each.warning, []).append(each)
    notes = [
        _about(rows[0], f"{f'and {len(rows) - 1:,} more ' * (len(rows) > 1)}needs care: {warning}")
        for warning, rows in warned.items()
    ]
    if unknown := [each for each in valued if math.isnan(each.day_pnl)]:
        others = f"and {len(unknown) - 1:,} more have" if len(unknown) > 1 else "has"
        notes.append(_about(unknown[0], f"{others} no earlier close, and so no P&L for the day"))
    if days < FEWEST_DAYS:
        notes.append(
            f"Value at risk needs {FEWEST_DAYS} days of stored moves, and there are {days}."
        )
    elif days * (1 - _LEVELS[-1]) < 1:
        notes.append(f"With only {days} days of moves, the 99% figures are the worst day's loss.")
    return notes
