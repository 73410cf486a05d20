"""What a trade of futures against forwards paid or received for convexity, beside its gamma."""

from typing import Any

import pandas as pd

from scanner.reports.document import Chart, Section, Series, Table, Text, section
from scanner.reports.sections.trading import metric
from scanner.results.run_result import RunResult
from scanner.results.strategy_results import StrategyResults
from scanner.results.units import Unit, amount

# With the rates hedged, these parts of the attribution are the change in the market's adjustment.
_DECAY, _REPRICING = ["carry", "funding"], ["basis", "volatility"]
_PAID = _DECAY + _REPRICING
_SIGN = "Money received is positive, and money paid negative."
_ROWS = {
    "Gamma": ["gamma"],
    "Convexity": _PAID,
    "Of which decay with time": _DECAY,
    "Of which the market's repricing": _REPRICING,
    "Gamma and convexity together": ["gamma", *_PAID],
    "Moves of rates left unhedged": ["delta", "curve"],
    "Spreads and fees": ["costs"],
    "FX and residual": ["fx", "residual"],
    "P&L": ["pnl"],
}


def convexity_paid(result: RunResult) -> "pd.Series[Any]":
    """Return what each strategy paid for convexity, if the strategy dealt in convexity."""
    metrics, summary = result.metrics, result.summary
    dealers = metrics.loc[metrics["name"] == "market_adjustment_bp", "strategy"]
    dealt = summary[summary.index.isin(dealers) & (summary["fills"] > 0)]
    return -dealt[_PAID].sum(axis=1).round(2) + 0.0


def convexity_section(result: RunResult, books: list[StrategyResults]) -> list[Section]:
    paid, currency = convexity_paid(result), result.run.currency
    if not (books := [book for book in books if book.name in paid]):
        return []
    table = Table(
        "Convexity against gamma",
        (currency, *(book.name for book in books)),
        [
            (label, *(round(book.totals[parts].sum(), 2) for book in books))
            for label, parts in _ROWS.items()
        ],
        [Unit.DECIMAL] * len(_ROWS),
        f"{_SIGN} Decay is the attribution's carry and funding, and repricing its basis and "
        "volatility. Any options that hedge the volatility are netted in every row.",
        by_row=True,
        total=True,
    )
    series = [
        Series(name, book.daily[_ROWS[name]].sum(axis=1).cumsum(), view=book.name)
        for book in books
        for name in ("Gamma", "Convexity")
    ]
    verbs = _verbs(paid.sum(), sum(book.totals["gamma"] for book in books))
    return section(
        "Convexity {} against gamma {}".format(*verbs),
        Text([_verdict(result, book, paid[book.name]) for book in books]),
        table,
        Chart("Convexity and gamma over time", f"Cumulative P&L, {currency}", series, note=_SIGN),
    )


def _verbs(paid: float, gamma: float) -> tuple[str, str]:
    return "paid" if paid >= 0 else "received", "earned" if gamma >= 0 else "lost"


def _verdict(result: RunResult, book: StrategyResults, paid: float) -> str:
    gamma, currency = book.totals["gamma"], result.run.currency
    market_bp, model_bp = (
        metric(result, f"{whose}_adjustment_bp", book.name).mean() for whose in ("market", "model")
    )
    of_convexity, of_gamma = _verbs(paid, gamma)
    return (
        f"{book.name} {of_convexity} {amount(abs(paid), currency)} for "
        f"convexity, and {of_gamma} {amount(abs(gamma), currency)} of "
        f"gamma: a {'gain' if gamma >= paid else 'loss'} of {amount(abs(gamma - paid), currency)} "
        f"before costs and unhedged moves. When it ordered, the market's adjustment averaged "
        f"{market_bp:z.2f} bp, and the model's {model_bp:z.2f} bp."
    )
