"""A book's statistics. A statistic that needs more data is left out, with the reason."""

import math
from dataclasses import dataclass, field

from rates.errors import DataError
from rates.instruments import FxFuture, ListedOption, RateFuture, parse_symbol
from scanner.results.sharpe import (
    CONFIDENCE,
    FEWEST_DAYS,
    days_a_year,
    sharpe_interval,
    sharpe_ratio,
    why_no_sharpe,
    years_covered,
)
from scanner.results.strategy_results import StrategyResults
from scanner.results.units import Unit
from scanner.results.verdict import NOT_MEASURED, Verdict

FEWEST_TRADES = 10
_CENT = 0.015  # With room for rounding.
_SHORTEST_YEARS = 0.95  # A year of data, less a holiday at either end.

STATISTICS = {
    "pnl": ("P&L", Unit.DECIMAL),
    "model_risk": ("Model risk", Unit.DECIMAL),
    "gross": ("Gross, before costs", Unit.DECIMAL),
    "costs": ("Costs paid", Unit.DECIMAL),
    "exit_cost": ("Cost to exit open trades", Unit.DECIMAL),
    "pnl_a_year": ("P&L a year", Unit.WHOLE),
    "days": ("Days marked", Unit.WHOLE),
    "volatility": ("Volatility a year", Unit.WHOLE),
    "sharpe": ("Sharpe ratio", Unit.DECIMAL),
    "sharpe_low": (f"Sharpe, {CONFIDENCE:.0%} interval from", Unit.DECIMAL),
    "sharpe_high": (f"Sharpe, {CONFIDENCE:.0%} interval to", Unit.DECIMAL),
    "max_drawdown": ("Deepest drawdown", Unit.WHOLE),
    "worst_day": ("Worst day", Unit.WHOLE),
    "winning_days": ("Winning days", Unit.SHARE),
    "closed_trades": ("Trades closed", Unit.WHOLE),
    "hit_rate": ("Hit rate", Unit.SHARE),
    "fills": ("Fills", Unit.WHOLE),
    "turnover_millions": ("Turnover, millions", Unit.WHOLE),
    "peak_margin": ("Peak margin", Unit.WHOLE),
    "mean_margin": ("Mean margin at the close", Unit.WHOLE),
    "return_on_margin": ("Return on peak margin", Unit.SHARE),
    "peak_dv01": ("Largest net DV01", Unit.WHOLE),
    "break_even_cost_multiple": ("Gross over costs paid", Unit.DECIMAL),
    "break_even_costs": ("Cost multiple that ends the P&L", Unit.DECIMAL),
}


@dataclass
class Performance:
    """Holds the statistics by key, and the reason for each statistic that is left out."""

    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, key: str) -> float:
        return self.values.get(key, math.nan)

    def has(self, key: str) -> bool:
        return key in self.values


def measure(book: StrategyResults) -> Performance:
    found = Performance({"pnl": book.pnl, "days": len(book.daily), "fills": len(book.fills)})
    _add_verdict(book.verdict, found)
    if len(book.daily) and len(book.fills):
        for add in (_add_risk, _add_trading, _add_margin, _add_costs):
            add(book, found)
    else:
        found.reasons["sharpe"] = "nothing was marked" if len(book.fills) else "nothing was traded"
    return found


def pnl_before_costs(book: StrategyResults) -> float:
    return book.pnl - float(book.totals["costs"])


def round_trip_costs(book: StrategyResults) -> float:
    """Return the spreads and fees paid so far, plus the cost of closing the open trades."""
    return float(book.trades["exit_cost"].sum() - book.totals["costs"])


def trades_over_the_counter(book: StrategyResults) -> bool:
    return not all(map(_is_future, book.fills["symbol"].unique()))


def _add_verdict(verdict: Verdict, found: Performance) -> None:
    found.values |= {"gross": verdict.gross, "costs": verdict.costs}
    if verdict.model_risk is None:
        found.reasons["model_risk"] = f"it was {NOT_MEASURED} when this run was made"
    else:
        found.values["model_risk"] = verdict.model_risk
    if multiple := verdict.break_even_cost_multiple:
        found.values["break_even_cost_multiple"] = multiple


def _add_risk(book: StrategyResults, found: Performance) -> None:
    daily = book.daily["pnl"]
    found.values |= {
        "max_drawdown": book.drawdown.min(),
        "worst_day": daily.min(),
        "peak_dv01": book.marks["dv01"].abs().max(),
    }
    if (years := years_covered(daily)) >= _SHORTEST_YEARS:
        found.values["pnl_a_year"] = book.pnl / years
    else:
        found.reasons["pnl_a_year"] = "the run is shorter than a year"
    if reason := why_no_sharpe(daily):
        found.reasons |= dict.fromkeys(("volatility", "sharpe"), reason)
    else:
        found.values["volatility"] = daily.std() * math.sqrt(days_a_year(daily))
        found.values["sharpe"] = sharpe_ratio(daily)
        found.values["sharpe_low"], found.values["sharpe_high"] = sharpe_interval(daily)
    # A day with no position only earns interest on past gains and losses.
    was_traded = (daily - book.daily["funding"]).abs() > _CENT
    if len(moved := daily[was_traded]) >= FEWEST_DAYS:
        found.values["winning_days"] = (moved > 0).mean()
    else:
        found.reasons["winning_days"] = str(reason)


def _add_trading(book: StrategyResults, found: Performance) -> None:
    closed = book.trades.loc[book.trades["closed"].notna(), "realised"]
    found.values["closed_trades"] = len(closed)
    if len(closed) >= FEWEST_TRADES:
        found.values["hit_rate"] = (closed > 0).mean()
    else:
        found.reasons["hit_rate"] = (
            f"it needs {FEWEST_TRADES} closed trades, and there are {len(closed)}"
        )
    dealt = book.fills[~book.fills["reason"].isin(("settlement", "conversion"))]
    found.values["turnover_millions"] = dealt["notional"].abs().sum() / 1e6


def _add_margin(book: StrategyResults, found: Performance) -> None:
    if peak := book.marks["margin"].max():
        found.values["peak_margin"] = peak
        found.values["mean_margin"] = book.closes["margin"].mean()
        found.values["return_on_margin"] = book.pnl / peak
    else:
        found.reasons["return_on_margin"] = "no futures were held at a mark"


def _add_costs(book: StrategyResults, found: Performance) -> None:
    found.values["exit_cost"] = round(book.trades["exit_cost"].sum(), 2)
    if pnl_before_costs(book) <= 0:
        found.reasons["break_even_costs"] = "there is no profit even before costs"
    elif round_trip_costs(book) < 0:  # Only in a run that an earlier release stored.
        found.reasons["break_even_costs"] = "it earned more in spreads than it paid in costs"
    elif round_trip_costs(book) == 0:
        found.reasons["break_even_costs"] = "no costs were paid"
    else:
        found.values["break_even_costs"] = pnl_before_costs(book) / round_trip_costs(book)


def _is_future(symbol: str) -> bool:
    try:
        return isinstance(parse_symbol(symbol), RateFuture | FxFuture | ListedOption)
    except DataError:
        return False
