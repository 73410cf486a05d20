"""How much of a result to believe, in words and rows that the terminal and the reports share."""

import pandas as pd

from scanner.results.derived import best_first
from scanner.results.run_result import EVIDENCE, RunResult
from scanner.results.units import amount, counted, listed
from scanner.results.verdict import NOT_MEASURED

EVIDENCE_NAMES = {
    "quoted": "Real two-way quotes",
    "assumed_spreads": "Assumed spreads",
    "curve": "The curve",
    "stale_marks": "Stale marks",
    "what_if": "What-if prices",
}
STRESS_NAME = "At 10× latency"
_LAGS_NAMED = 8


def evidence_names(simulated: bool) -> dict[str, str]:
    return EVIDENCE_NAMES | ({"quoted": "Two-way quotes"} if simulated else {})


def verdict_details(result: RunResult) -> list[str]:
    """Return the figures behind a run's verdict, and each strategy's own if there are several."""
    whole, parts = result.verdict, list(result.verdicts.values())
    lines = [whole.figures()] if whole and whole.traded else []
    return lines + [str(each) for each in parts] * (len(parts) > 1)


def edge_words(episodes: pd.DataFrame) -> str:
    """Return the best of some episodes' edges, with its model risk."""
    best = best_first(episodes).iloc[0]
    risk = NOT_MEASURED if pd.isna(best["model_risk_bp"]) else f"{best['model_risk_bp']:.2f} bp"
    return f"{best['peak_edge_bp']:.2f} bp (model risk {risk})"


def evidence_lines(result: RunResult) -> list[str]:
    """Return sentences on what the P&L rests on, and on the P&L at ten times the latency."""
    run, lines = result.run, []
    if len(result.evidence) and len(result.fills):
        totals, names = result.evidence.sum(), evidence_names(run.simulated)
        parts = [
            f"{amount(totals[key], run.currency)} on {names[key].lower()}"
            for key in EVIDENCE
            if totals[key] or key == "quoted"
        ]
        lines.append(f"Of the P&L, {listed(parts).replace(' on ', ' rests on ', 1)}.")
    if len(result.latency_stress):
        slower = amount(result.latency_stress["pnl"].sum(), run.currency)
        lines.append(f"With ten times the latency the P&L is {slower}.")
    if len(result.cautious_fills):
        cautious = amount(result.cautious_fills["pnl"].sum(), run.currency)
        lines.append(f"If resting orders fill only when the market goes through them: {cautious}.")
    return lines


def other_gap_lines(result: RunResult) -> list[str]:
    """Return sentences on the gaps that covered their costs but were no opportunity, and why."""
    gaps, lines = result.other_gaps, []
    by_status = {str(status): rows for status, rows in gaps.groupby("status")}
    if (lagging := by_status.get("lagging")) is not None:
        lags = result.lags.sort_values("gaps", ascending=False, kind="stable")
        named = [
            f"{leg['trailing_leg']} trails by {_length(leg['median_seconds'])}"
            for leg in lags.head(_LAGS_NAMED).to_dict("records")
        ]
        named += [counted(len(lags) - len(named), "more leg")] * (len(lags) > len(named))
        lines.append(
            f"Lagging: {counted(len(lagging), 'gap')} closed as a late feed caught up. "
            f"At the median, {listed(named)}."
        )
    if (indicative := by_status.get("indicative")) is not None:
        widest = best_first(indicative).iloc[0]
        lines.append(
            f"Indicative: {counted(len(indicative), 'gap')} between bars or closes, which are not "
            f"simultaneous. The widest is {edge_words(indicative)} after costs, in "
            f"{widest['contract']} on {widest['start']:%Y-%m-%d}."
        )
    if (unconfirmed := by_status.get("unconfirmed")) is not None:
        lines.append(
            f"Unconfirmed: {counted(len(unconfirmed), 'gap')} did not outlast latency and max_lag, "
            "or ended before every leg was quoted again."
        )
    return lines


def bad_print_lines(result: RunResult) -> list[str]:
    counts = result.bad_prints.groupby("reason")["prints"].sum()
    if counts.empty:
        return []
    reasons = "; ".join(f"{reason}, {count:,}" for reason, count in counts.items())
    total = counted(int(counts.sum()), "bad print")
    return [f"Set aside: {total} ({reasons}). `export bad_prints` lists them by symbol."]


def _length(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
