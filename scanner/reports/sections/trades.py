"""A report's tables of trades, of each trade's details, and of fills."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from scanner.reports.document import (
    Chart,
    Headline,
    Section,
    Series,
    Table,
    Text,
    frame_table,
    section,
)
from scanner.reports.trade_history import OLDEST_SIGNAL_DAYS, TradeHistory
from scanner.results.strategy_results import TOTAL, StrategyResults
from scanner.results.units import Unit, amount, counted

_MATERIAL = 0.05  # Of the P&L.
_KEY = "Trade no."
_NUMBER = {"number": (_KEY, Unit.WHOLE)}
_END = {"end": ("At", Unit.TEXT), "time": ("Time", Unit.INSTANT)}
_STOOD = f"before the order can have been sent, if within {OLDEST_SIGNAL_DAYS} days."
_TRADES = {
    "opened": ("Opened", Unit.TIME),
    "closed": ("Closed", Unit.TIME),
    "strategy": ("Strategy", Unit.TEXT),
    "trade": ("Trade", Unit.TEXT),
    "expected": ("Expected", Unit.WHOLE),
    "realised": ("Realised", Unit.WHOLE),
    "exit_cost": ("Cost to exit", Unit.WHOLE),
    "reason": ("Ended by", Unit.TEXT),
    "costs": ("Costs paid", Unit.WHOLE),
}
_LEGS = {
    "symbol": ("Symbol", Unit.TEXT),
    "pnl": ("P&L", Unit.WHOLE),
    "bought": ("Bought", Unit.WHOLE),
    "bought_at": ("Mean buy", Unit.FIGURE),
    "sold": ("Sold", Unit.WHOLE),
    "sold_at": ("Mean sell", Unit.FIGURE),
    "costs": ("Costs paid", Unit.WHOLE),
}
_SIGNALS = _END | {
    "scanner": ("Scanner", Unit.TEXT),
    "contract": ("Contract", Unit.TEXT),
    "market_price": ("Market", Unit.FINE),
    "implied_price": ("Implied", Unit.FINE),
    "gap_bp": ("Gap", Unit.DECIMAL),
    "basis_bp": ("Basis", Unit.DECIMAL),
    "z_score": ("z", Unit.DECIMAL),
    "edge_bp": ("Edge", Unit.DECIMAL),
    "model_risk_bp": ("Model risk", Unit.DECIMAL),
    "status": ("Status", Unit.TEXT),
}
_RECORDED = _END | {"name": ("Name", Unit.TEXT), "value": ("Value", Unit.FIGURE)}
_FILLS = {
    "time": ("Time", Unit.INSTANT),
    "strategy": ("Strategy", Unit.TEXT),
    "trade": ("Trade", Unit.TEXT),
    "symbol": ("Symbol", Unit.TEXT),
    "quantity": ("Quantity", Unit.WHOLE),
    "price": ("Price", Unit.FIGURE),
    "fee": ("Fee", Unit.DECIMAL),
    "currency": ("Currency", Unit.TEXT),
    "cost": ("Cost", Unit.DECIMAL),
    "notional": ("Notional", Unit.WHOLE),
    "reason": ("Reason", Unit.TEXT),
}


def trades_sections(
    history: TradeHistory, books: list[StrategyResults], currency: str
) -> list[Section]:
    trades = history.trades
    judged = trades[trades["closed"].notna() & trades["expected"].notna()]
    lines = [_extreme(*each, currency) for each in _extremes(trades).items()]
    lines += [
        f"{name} expected {amount(own['expected'].sum(), currency)} from "
        f"{counted(len(own), 'closed trade')}, and realised "
        f"{amount(own['realised'].sum(), currency)}."
        for name, own in judged.groupby("strategy", sort=False)
    ]
    lines += [line for book in books if book.name != TOTAL and (line := _outside_trades(book))]
    series = [
        Series(book.name, own.set_index("expected")["realised"].sort_index(), "points")
        for book in books
        if len(own := judged[judged["strategy"] == book.name])
    ]
    if series:
        ends = [min(judged["expected"].min(), 0.0), max(judged["expected"].max(), 0.0)]
        series.append(Series("As expected", pd.Series(ends, ends), "dashed"))
    elif len(trades):
        lines.append("No closed trade had an expected edge to compare with what it realised.")
    labels = f"Realised, {currency}", f"Expected, {currency}"
    chart = Chart("Expected against realised", labels[0], series, labels[1])
    table, *details, fills = _tables({"": history}, currency)
    return [*section("Trades", Text(lines), table, *details, chart), Section("Fills", [fills])]


def compared_trades_sections(histories: Mapping[str, TradeHistory], currency: str) -> list[Section]:
    """Return the trades and fills of several runs. `histories` is keyed by a run's label."""
    table, *details, fills = _tables(histories, currency)
    return [*section("Trades", replace(table, lookup=True), *details), Section("Fills", [fills])]


def trade_headlines(history: TradeHistory, currency: str) -> list[Headline]:
    return [
        Headline(
            f"{word.capitalize()} trade",
            trade["realised"],
            Unit.WHOLE,
            f"{currency}, {_name(trade)}",
            opens=trade["number"],
        )
        for word, trade in _extremes(history.trades).items()
    ]


def _tables(histories: Mapping[str, TradeHistory], currency: str) -> list[Table]:
    """Return the table of trades, and then the tables of their details, with fills last."""
    run = {"run": ("Run", Unit.TEXT)} if len(histories) > 1 else {}

    def joined(name: str) -> pd.DataFrame:
        frames: dict[str, pd.DataFrame] = {k: getattr(each, name) for k, each in histories.items()}
        return pd.concat(frame.assign(run=label) for label, frame in frames.items())

    def detail(title: str, name: str, columns: dict[str, tuple[str, Unit]], note: str) -> Table:
        return frame_table(title, joined(name), columns | _NUMBER, note=note, lookup=True, key=_KEY)

    details = [
        detail(
            "Legs",
            "legs",
            _LEGS,
            f"Costs and P&L are in {currency}, and the P&L is after costs. A closed future's is "
            "from its fills, at the last one's exchange rate. What is left of the trade's P&L goes "
            "to its one other leg, with the interest, or else has a row of its own.",
        ),
        detail(
            "Signals of trades",
            "signals",
            _SIGNALS,
            f"Each is the last that the run recorded {_STOOD} Gap, standing basis, edge and model "
            "risk are in bp. If `record` kept a sample, the strategy may have seen a later one. "
            "A strategy of your own need not have used any.",
        ),
        detail(
            "Recorded at trades",
            "recorded",
            _RECORDED,
            f"Each is the last that the strategy recorded {_STOOD} One from before an earlier "
            "entry is left out.",
        ),
        detail(
            "Fills",
            "fills",
            run | _FILLS,
            "A positive quantity buys, or pays fixed. Price and fee are in the fill's currency. "
            f"Cost is the spread and the fee together; it and the notional are in {currency}.",
        ),
    ]
    trades = joined("trades").reset_index(drop=True)
    table = frame_table(
        "Trades",
        trades.assign(exit_cost=trades["exit_cost"].where(trades["closed"].isna())),
        run | _TRADES | _NUMBER,
        note="Realised is after costs. For an open trade it is the mark at mid.",
        key=_KEY,
        opens=[each.title for each in details],
    )
    return [table, *details]


def _extremes(trades: pd.DataFrame) -> dict[str, dict[Any, Any]]:
    if len(trades) < 2:
        return {}
    places = {"worst": trades["realised"].argmin(), "best": trades["realised"].argmax()}
    return {word: trades.iloc[place].to_dict() for word, place in places.items()}


def _name(trade: dict[Any, Any]) -> str:
    return " of ".join(filter(None, (trade["trade"], trade["strategy"])))


def _extreme(word: str, trade: dict[Any, Any], currency: str) -> str:
    until = "is still open" if pd.isna(trade["closed"]) else f"closed on {trade['closed']:%Y-%m-%d}"
    return (
        f"The {word} trade is number {trade['number']:,}, {_name(trade)}, "
        f"at {amount(trade['realised'], currency)}. It opened on {trade['opened']:%Y-%m-%d} and "
        f"{until}."
    )


def _outside_trades(book: StrategyResults) -> str:
    in_trades = book.trades["realised"].sum()
    outside = book.pnl - in_trades
    if book.trades.empty or abs(outside) <= max(_MATERIAL * abs(book.pnl), 1.0):
        return ""
    return (
        f"The trades of {book.name} sum to {in_trades:z,.0f}, but its P&L is {book.pnl:z,.0f}. "
        f"The other {outside:z,.0f} is in no listed trade: it is exchange moves on cash, interest "
        "on past gains and losses, and any open trade of an unfinished run."
    )
