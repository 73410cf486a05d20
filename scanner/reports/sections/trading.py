"""What was held and dealt: risk, volatility, and what other costs would do to the P&L."""

from typing import Any

import numpy as np
import pandas as pd

from scanner.reports.document import Chart, Section, Series, Table, Text, section
from scanner.results.performance import pnl_before_costs, round_trip_costs
from scanner.results.run_result import RunResult
from scanner.results.strategy_results import TOTAL, StrategyResults
from scanner.results.units import Unit

_COST_MULTIPLES = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)
VOLATILITIES = ("realised_vol_bp", "break_even_vol_bp", "forecast_vol_bp")  # As recorded.


def risk_section(books: list[StrategyResults], currency: str) -> list[Section]:
    def chart(title: str, column: str, label: str, unit: Unit, *, half: bool = True) -> Chart:
        series = [
            Series(book.name, book.marks[column])
            for book in books
            if book.name != TOTAL and book.marks[column].any()
        ]
        return Chart(title, label, series, unit=unit, half_width=half)

    return section(
        "Risk over time",
        chart("DV01", "dv01", f"{currency} gained if rates fall 1 bp", Unit.WHOLE),
        chart("Gamma", "gamma_per_bp2", f"{currency} per bp²", Unit.DECIMAL),
        chart("Margin on futures", "margin", currency, Unit.WHOLE, half=False),
    )


def metric(result: RunResult, name: str, strategy: str = "") -> "pd.Series[Any]":
    metrics = result.metrics
    rows = metrics[(metrics["name"] == name) & (metrics["strategy"] == strategy)]
    values = rows.groupby("time")["value"].last().dropna()
    return values.set_axis(pd.DatetimeIndex(values.index).tz_localize(None))


def market_volatility_chart(result: RunResult) -> Chart:
    series = [
        Series(f"{currency.upper()} {kind}", values)
        for currency in ("usd", "eur")
        for kind in ("realised", "cap")
        if len(values := metric(result, f"{currency}_{kind}_vol_bp"))
    ]
    return Chart("Volatility of short rates", "bp a year", series)


def volatility_section(result: RunResult, books: list[StrategyResults]) -> list[Section]:
    series, lines = [], []
    for book in books:
        realised, break_even, forecast = (metric(result, name, book.name) for name in VOLATILITIES)
        if len(realised):
            series.append(Series("Realised", realised, view=book.name))
        if break_even.any():
            series.append(Series("Break-even", break_even, view=book.name))
        if len(forecast):
            series.append(Series("Forecast", forecast, "dashed", book.name))
        got, needed = (metric(result, f"whole_run_{name}", book.name) for name in VOLATILITIES[:2])
        if len(got) and len(needed):
            lines.append(_volatility_verdict(book.name, got.iloc[-1], needed.iloc[-1]))
        if break_even.any() and (share := (break_even == 0).mean()):
            lines.append(
                f"The trailing carry of {book.name} was positive on {share:.1%} of the days. Its "
                "break-even is drawn at 0 there, since it needed no volatility."
            )
    if not series:
        lines.append(
            "Break-even volatility is left out: no strategy of this run recorded one. bond-gamma "
            "does, once it has held a position for more than five days."
        )
    return section(
        "Realised against break-even volatility",
        Text(lines, notes=not series),
        Chart(
            "Trailing volatility",
            "bp a year",
            series,
            note="Gamma earns more than carry costs while realised is above break-even.",
        ),
        None if series else market_volatility_chart(result),
    )


def costs_section(books: list[StrategyResults], currency: str) -> list[Section]:
    paying = [book for book in books if round_trip_costs(book) > 0]
    multiples = np.array(_COST_MULTIPLES)
    outcomes = [pnl_before_costs(book) - multiples * round_trip_costs(book) for book in paying]
    rows = [
        (f"{multiple:g} × costs", *cells)
        for multiple, *cells in zip(multiples, *outcomes, strict=True)
    ]
    table = Table(
        "P&L at other costs",
        (currency, *(book.name for book in paying)),
        rows if paying else [],
        (Unit.TEXT, *[Unit.WHOLE] * len(paying)),
        "The same trades, with every spread and fee scaled and open trades closed. A strategy "
        "that saw other costs would trade differently: sweep `cost_multiplier` for that.",
        shaded=len(paying),
    )
    return section("The cost level at which the P&L is gone", table)


def _volatility_verdict(name: str, realised_bp: float, break_even_bp: float) -> str:
    text = f"While it held a position, {name} saw a volatility of {realised_bp:.0f} bp a year."
    if not break_even_bp:
        return f"{text} Its carry was positive, so it needed none to break even."
    needed = f"{break_even_bp:.0f}" if break_even_bp >= 1 else "under 1"
    return (
        f"{text} Its gamma pays for its carry at {needed} bp, before costs and changes in the "
        "curve's shape."
    )
