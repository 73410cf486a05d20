"""The report of one run: a backtest's P&L, or a scan's study."""

from typing import Any

import pandas as pd

from scanner.reports import credibility
from scanner.reports.document import Headline, Report, Section, Text, section
from scanner.reports.sections import convexity, curves, execution, gaps, pnl, provenance, trading
from scanner.reports.sections.recorded import recorded_section
from scanner.reports.sections.reproduce import repeat_section
from scanner.reports.sections.summary import answer_lines, headlines
from scanner.reports.sections.trades import trade_headlines, trades_sections
from scanner.reports.study import Study
from scanner.reports.trade_history import trade_history
from scanner.results.derived import best_first
from scanner.results.performance import STATISTICS, Performance, measure
from scanner.results.run_result import ALL_PARTS, RunResult
from scanner.results.strategy_results import StrategyResults, strategy_results
from scanner.results.units import Unit, counted
from storage.runs.store import Run

_OLD_SCAN = (
    "Model risk was not measured when this run was made. Its edges have an allowance for model "
    "error taken off."
)


def pnl_report(result: RunResult) -> Report:
    books, currency = strategy_results(result), result.run.currency
    measured = {book.name: measure(book) for book in books}
    whole, history = measured[books[-1].name], trade_history(result)
    body, closing = [], []
    if whole.has("max_drawdown"):
        body = [
            *pnl.evidence_section(result),
            *pnl.equity_section(books, currency),
            *pnl.attribution_section(books, currency),
            *convexity.convexity_section(result, books),
            *pnl.monthly_section(books, currency),
            *pnl.statistics_section(books, measured, currency),
            *trading.risk_section(books, currency),
            *trading.volatility_section(result, books),
        ]
        closing = [*trading.costs_section(books, currency), *curves.curve_section(result)]
    body += [
        *recorded_section(result, trading.VOLATILITIES if body else ()),
        *trades_sections(history, books, currency),
        *closing,
        *execution.execution_section(result),
    ]
    records = pd.DataFrame([book_record(result, book, measured[book.name]) for book in books])
    lines = answer_lines(books, whole, result.run)
    lines[1:1] = [
        *credibility.verdict_details(result),
        *result.what_ifs,
        *credibility.evidence_lines(result),
    ]
    figures = headlines(whole, result) + trade_headlines(history, currency)
    return _framed(result, lines, figures, body, records)


def scan_report(study: Study) -> Report:
    result = study.result
    lines = [line for scanner in result.scanners for line in gaps.scanner_lines(study, scanner)]
    if not lines and result.run.status == "finished":
        lines = ["The scanners found nothing to compare."]
    elif not lines:
        lines = [f"{counted(len(result.episodes), 'opportunity', 'opportunities')} so far."]
    lines += credibility.other_gap_lines(result)
    if result.run.assumption_kinds is None:
        lines.append(_OLD_SCAN)
    figures = [Headline("Opportunities", len(result.episodes), Unit.WHOLE, "after all costs")]
    if len(result.episodes):
        best = best_first(result.episodes).iloc[0]
        figures.append(Headline("Best edge", best["peak_edge_bp"], Unit.DECIMAL, "bp"))
        if pd.notna(best["model_risk_bp"]):
            figures.append(Headline("Its model risk", best["model_risk_bp"], Unit.DECIMAL, "bp"))
    if len(result.statistics):
        signals, blocked = (result.statistics[name].sum() for name in ("signals", "blocked"))
        figures += [
            Headline("Signals", signals, Unit.WHOLE, "with sound quotes"),
            Headline("Blocked", blocked, Unit.WHOLE, "stale, crossed, one-sided or bad"),
        ]
    body = [
        *(each for scanner in result.scanners for each in gaps.scanner_sections(study, scanner)),
        *curves.parity_parts_section(result),
        *gaps.opportunities_section(study),
        *gaps.other_gaps_section(study),
        *section("Volatility", trading.market_volatility_chart(result)),
        *curves.curve_section(result),
    ]
    return _framed(result, lines, figures, body, gap_records(result))


def book_record(
    result: RunResult, book: StrategyResults, performance: Performance
) -> dict[str, Any]:
    run, split = result.run, result.evidence
    statistics = {key: performance[key] for key in STATISTICS}
    parts = {f"attribution_{part}": book.totals[part] for part in ALL_PARTS}
    own = split.loc[[book.name]] if book.name in split.index else split
    parts |= {f"rests_on_{key}": round(total, 2) for key, total in own.sum(min_count=1).items()}
    own_names = {"strategy": book.name, "currency": run.currency}
    said = {
        "verdict": str(book.verdict),
        "verdict_kind": book.verdict.kind,
        "why_no_trade": result.why_no_trade.get(book.name),
    }
    return _identity(run) | own_names | statistics | parts | said


def gap_records(result: RunResult) -> pd.DataFrame:
    identity = _identity(result.run)
    return result.statistics.assign(**identity)[[*identity, *result.statistics.columns]]


def _identity(run: Run) -> dict[str, Any]:
    return {"run": run.run_id, "name": run.name, "flags": "; ".join(provenance.run_flags(run))}


def _framed(
    result: RunResult,
    summary: list[str],
    figures: list[Headline],
    body: list[Section],
    records: pd.DataFrame,
) -> Report:
    run = result.run
    what = ", ".join(run.configuration["strategies"]) or "the scanners"
    assumptions = provenance.assumption_lines(run.simulated, run.assumed)
    opening = section(
        "Summary",
        Text(summary + provenance.shortcomings(result) + credibility.bad_print_lines(result)),
        Text([note for note in assumptions if note not in summary], "Assumptions", notes=True),
    )
    kind = {"backtest": f"Backtest of {what}", "live": f"Live run of {what}"}.get(run.kind, "Scan")
    return Report(
        provenance.run_label(run),
        f"{kind}. {provenance.span_of(run.ticks, run.first_ns, run.last_ns)}.",
        provenance.run_flags(run),
        figures,
        [*opening, *body, *provenance.events_section(result), *repeat_section(run, result.db)],
        records,
        result.verdict,
    )
