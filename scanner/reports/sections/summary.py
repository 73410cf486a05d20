"""A backtest in a few sentences: what was earned, from what, and at what risk."""

from scanner.reports.credibility import evidence_names
from scanner.reports.document import Headline
from scanner.reports.drawdowns import deepest_drawdowns
from scanner.results.performance import Performance, pnl_before_costs
from scanner.results.run_result import RunResult
from scanner.results.sharpe import CONFIDENCE
from scanner.results.strategy_results import StrategyResults
from scanner.results.units import Unit, amount, counted, listed
from storage.runs.store import Run

# Carry and its funding are two large sides of one thing, and neither alone says where P&L is from.
_SOURCES = {
    "the level of rates (delta)": ["delta"],
    "the curve's shape": ["curve"],
    "gamma": ["gamma"],
    "changes in volatility": ["volatility"],
    "carry net of funding": ["carry", "funding"],
    "gaps between market and model (basis)": ["basis"],
    "the exchange rate": ["fx"],
    "spreads and fees": ["costs"],
    "the unexplained residual": ["residual"],
}
_WORTH_NAMING = 0.05  # Of the largest source.


def answer_lines(books: list[StrategyResults], whole: Performance, run: Run) -> list[str]:
    book, currency = books[-1], run.currency
    if not len(book.fills):
        return ["Nothing was traded, so there is no P&L."]
    lines = [_earned(books, whole, run)]
    if whole.has("max_drawdown"):
        lines += [
            _sources(book, currency),
            _risk(book, whole, currency),
            _costs(book, whole, currency),
        ]
    return [line for line in lines if line]


def headlines(whole: Performance, result: RunResult) -> list[Headline]:
    currency, what_if = result.run.currency, ", WHAT-IF" * bool(result.what_ifs)
    interval = f"{whole['sharpe_low']:z.2f} to {whole['sharpe_high']:z.2f} at {CONFIDENCE:.0%}"
    wanted = (
        ("pnl", "P&L", Unit.WHOLE, f"{currency}, after costs{what_if}"),
        ("model_risk", "Model risk", Unit.WHOLE, f"{currency}, 19 times in 20"),
        ("gross", "Gross", Unit.WHOLE, f"{currency}, before costs"),
        ("costs", "Costs", Unit.WHOLE, f"{currency}, spreads and fees"),
        ("max_drawdown", "Deepest drawdown", Unit.WHOLE, currency),
        ("sharpe", "Sharpe ratio", Unit.DECIMAL, interval),
        ("hit_rate", "Hit rate", Unit.SHARE, f"of {whole['closed_trades']:,.0f} closed trades"),
        ("break_even_cost_multiple", "P&L is gone at", Unit.DECIMAL, "times the costs paid"),
    )
    figures = [
        Headline(label, whole[key], unit, remark)
        for key, label, unit, remark in wanted
        if whole.has(key)
    ]
    if len(result.evidence) and len(result.fills):
        label = f"On {evidence_names(result.run.simulated)['quoted'].lower()}"
        figures.append(Headline(label, result.evidence["quoted"].sum(), Unit.WHOLE, "of the P&L"))
    return figures


def _earned(books: list[StrategyResults], whole: Performance, run: Run) -> str:
    book, several, currency = books[-1], len(books) > 1, run.currency
    who = f"The {len(books) - 1} strategies" if several else book.name
    verb = "earned" if book.pnl >= 0 else "lost"
    text = f"{who} {verb} {amount(abs(book.pnl), currency)} after costs"
    text += f" in {counted(len(book.daily), 'trading day')}"
    text += " of simulated data" * run.simulated
    text += ", at what-if prices" * book.verdict.what_if
    if several:
        text += ": " + listed([f"{each.name} {each.pnl:z,.0f}" for each in books[:-1]])
    if whole["exit_cost"] > 0:
        exit_cost = amount(whole["exit_cost"], currency)
        return f"{text}. Closing what is still open would cost a further {exit_cost}."
    return f"{text}."


def _sources(book: StrategyResults, currency: str) -> str:
    sums = {name: float(book.totals[parts].sum()) for name, parts in _SOURCES.items()}
    floor = _WORTH_NAMING * max(map(abs, sums.values()))
    ranked = sorted(sums.items(), key=lambda item: -abs(item[1]))
    sentences = []
    for opening, sign in (("Gains came from", 1), ("Losses came from", -1)):
        named = [
            f"{name}, {amount(abs(value), currency)}"
            for name, value in ranked
            if sign * value > floor
        ]
        if named:
            sentences.append(f"{opening} {'; '.join(named)}.")
    return " ".join(sentences)


def _risk(book: StrategyResults, whole: Performance, currency: str) -> str:
    dates = "".join(
        f", from {fall['peak']:%Y-%m-%d} to {fall['trough']:%Y-%m-%d}"
        for fall in deepest_drawdowns(book, 1).to_dict("records")
    )
    text = (
        f"The deepest drawdown was {amount(-whole['max_drawdown'], currency)}{dates}, and the "
        f"largest net DV01 {amount(whole['peak_dv01'], currency)}."
    )
    if not whole.has("sharpe"):
        return f"{text} There is no Sharpe ratio, because {whole.reasons['sharpe']}."
    low, high = whole["sharpe_low"], whole["sharpe_high"]
    caveat = ", so the result cannot be told from luck" * (low <= 0 <= high)
    return (
        f"{text} The Sharpe ratio is {whole['sharpe']:z.2f}, with a {CONFIDENCE:.0%} interval "
        f"of {low:z.2f} to {high:z.2f}{caveat}."
    )


def _costs(book: StrategyResults, whole: Performance, currency: str) -> str:
    if not whole.has("break_even_costs"):
        gross = pnl_before_costs(book)
        return f"Even with no costs it would have lost {amount(-gross, currency)}." * (gross < 0)
    multiple = whole["break_even_costs"]
    if not whole["exit_cost"]:
        return ""  # The verdict has the same multiple.
    return (
        f"With the cost of closing counted too, it breaks even at {multiple:,.2f} times its costs."
    )
