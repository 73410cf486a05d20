"""A report's sections on P&L: over time, by source, by month, and in statistics."""

import calendar
from collections.abc import Mapping

import pandas as pd

from scanner.reports.credibility import STRESS_NAME, evidence_names
from scanner.reports.document import Chart, Section, Series, Table, Text, frame_table, section
from scanner.reports.drawdowns import deepest_drawdowns
from scanner.results.performance import STATISTICS, Performance, trades_over_the_counter
from scanner.results.run_result import ALL_PARTS, RunResult
from scanner.results.strategy_results import PART_NAMES, TOTAL, StrategyResults
from scanner.results.units import Unit, listed

_DRAWDOWNS_ALONE, _DRAWDOWNS_EACH = 10, 5


def evidence_section(result: RunResult) -> list[Section]:
    if result.evidence.empty:
        return []
    split = result.evidence.rename(columns=evidence_names(result.run.simulated))
    split["P&L"] = result.summary["pnl"]
    if stressed := len(result.latency_stress) > 0:
        split[STRESS_NAME] = result.latency_stress.set_index("strategy")["pnl"]
    if len(split) > 1:
        split.loc[TOTAL] = split.sum().round(2)
    table = Table(
        "P&L by evidence",
        (result.run.currency, *split.index),
        [(label, *split[label]) for label in split.columns],
        [Unit.DECIMAL] * len(split.columns),
        "A trade counts whole under the weakest price that it was dealt or is still marked at.",
        by_row=True,
        total=not stressed,
    )
    return section("What the P&L rests on", table)


def equity_section(books: list[StrategyResults], currency: str) -> list[Section]:
    """Return the equity and drawdown charts, the drawdown for one book at a time."""
    equity = [
        Series(book.name, book.marks["pnl"], "total" if book.name == TOTAL else "line")
        for book in books
    ]
    drawdowns = [Series("Drawdown", book.drawdown, "area", book.name) for book in books[::-1]]
    return section(
        "Equity and drawdown",
        Chart("Equity", f"P&L, {currency}", equity),
        Chart("Drawdown", currency, drawdowns),
        _drawdowns_table(books, currency),
    )


def _drawdowns_table(books: list[StrategyResults], currency: str) -> Table:
    count = _DRAWDOWNS_ALONE if len(books) == 1 else _DRAWDOWNS_EACH
    falls = pd.concat(
        deepest_drawdowns(book, count).assign(book=book.name)
        for book in sorted(books, key=lambda book: book.name != TOTAL)
    )
    is_intraday = any(len(book.marks) > 2 * len(book.closes) for book in books)
    when, length = (Unit.TIME, Unit.DECIMAL) if is_intraday else (Unit.DATE, Unit.WHOLE)
    columns = {
        "book": ("Of", Unit.TEXT),
        "depth": ("Depth", Unit.WHOLE),
        "peak": ("Peak", when),
        "trough": ("Trough", when),
        "recovered": ("Recovered", when),
        "days": ("Days", length),
    }
    note = (
        f"The deepest {count}{' of each' * (len(books) > 1)}, in {currency}. Days run from the "
        "peak to the recovery, or to the last mark where there was none."
    )
    return frame_table("Drawdowns", falls, columns, note=note)


def attribution_section(books: list[StrategyResults], currency: str) -> list[Section]:
    series, bars = [], []
    for book in books[::-1]:
        running = book.daily.cumsum()
        running["carry"] += running.pop("funding")
        names = PART_NAMES | {"carry": "Carry net of funding"}
        parts = [part for part in ALL_PARTS if part in running and running[part].any()]
        series += [Series(names[part], running[part], view=book.name) for part in parts]
        bars.append(Series("Total", running[parts].iloc[-1].rename(names), "bars", book.name))
        series.append(Series("P&L", running["pnl"], "total", book.name))
    return section(
        "Attribution",
        attribution_table(books, currency),
        Chart("Attribution in total", currency, bars),
        Chart("Attribution over time", f"Cumulative, {currency}", series),
    )


def attribution_table(books: list[StrategyResults], currency: str) -> Table:
    rows = [
        (PART_NAMES.get(part, "P&L"), *(book.totals[part] for book in books))
        for part in (*ALL_PARTS, "pnl")
    ]
    return Table(
        "Attribution",
        (currency, *(book.name for book in books)),
        rows,
        [Unit.DECIMAL] * len(rows),
        "Basis is the change in the gap between market and model prices. Costs are spreads "
        "crossed and fees. Each part is its own revaluation, and the residual is what they leave.",
        by_row=True,
        total=True,
    )


def monthly_section(books: list[StrategyResults], currency: str) -> list[Section]:
    pnl = books[-1].daily["pnl"]
    days = pd.DatetimeIndex(pnl.index)
    months = pnl.groupby([days.year, days.month]).sum().round(2).unstack()
    rows = [(year, *row, round(row.sum(), 2)) for year, row in months.iterrows()]
    monthly = Table(
        "Monthly P&L",
        (currency, *(calendar.month_abbr[int(month)] for month in months.columns), "Total"),
        rows,
        (Unit.TEXT, *[Unit.WHOLE] * (len(months.columns) + 1)),
        shaded=len(months.columns),
    )
    daily = pd.concat(book.daily.assign(strategy=book.name) for book in books if book.name != TOTAL)
    columns = {"day": ("Day", Unit.DATE), "strategy": ("Strategy", Unit.TEXT)} | {
        part: (PART_NAMES.get(part, "P&L"), Unit.DECIMAL) for part in ("pnl", *ALL_PARTS)
    }
    daily = daily.sort_index(kind="stable").rename_axis("day").reset_index()
    return section("Monthly P&L", monthly, frame_table("Daily P&L", daily, columns, lookup=True))


def statistics_section(
    books: list[StrategyResults], measured: Mapping[str, Performance], currency: str
) -> list[Section]:
    keys = [key for key in STATISTICS if any(each.has(key) for each in measured.values())]
    note = (
        "Hit rate is of closed trades, after costs. Turnover is the notional dealt. Drawdown, "
        "DV01 and margin are as of the marks, and miss what came and went between two."
    )
    if "peak_margin" in keys:
        note += " The return on margin is over the whole run, not a year."
    if any(trades_over_the_counter(book) and book.marks["margin"].any() for book in books):
        note += (
            " Only listed contracts are margined. Collateral for other legs is not modelled, so "
            "the return on it is overstated."
        )
    table = Table(
        "Statistics",
        (currency, *measured),
        [(STATISTICS[key][0], *(each[key] for each in measured.values())) for key in keys],
        [STATISTICS[key][1] for key in keys],
        note,
        by_row=True,
    )
    return section("Statistics", table, Text(_left_out(measured), "Left out", notes=True))


def _left_out(measured: Mapping[str, Performance]) -> list[str]:
    names: dict[tuple[str, str], list[str]] = {}
    for key, (label, _) in STATISTICS.items():
        for name, each in measured.items():
            if key in each.reasons:
                names.setdefault((label, each.reasons[key]), []).append(name)
    return [
        f"{label}{f' of {listed(whose)}' * (len(whose) < len(measured))}: {reason}."
        for (label, reason), whose in names.items()
    ]
