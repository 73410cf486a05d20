"""One scanner's part of a report: adjustments, prices, the gap, and what could be traded."""

from typing import Any

import numpy as np
import pandas as pd

from scanner.reports.credibility import edge_words
from scanner.reports.document import Chart, Section, Series, Table, Text, frame_table, section
from scanner.reports.study import Study
from scanner.results.derived import best_first
from scanner.results.units import Unit, counted
from scanner.signals.interface import Description

_STAGES = {
    "raw": "Raw gaps",
    "fresh": "No stale, crossed, one-sided or bad leg",
    "tradable": "Tradable legs, and enough history to judge",
    "basis": "Stands out from the standing basis",
    "spreads": "Wider than the spreads",
    "fees": "Covers the fees too",
    "model_risk": "Covers the model risk and min_edge_bp",
    "opportunity": "Could be traded",
}
_CURVE_DATES = 5
_BAND_YEARS = 0.5


def scanner_lines(study: Study, scanner: Description) -> list[str]:
    """Return the sentences that sum up what one scanner found."""
    statistics, episodes = (
        _own(study.result.statistics, scanner),
        _own(study.result.episodes, scanner),
    )
    compared, name = statistics[statistics["signals"] > 0], scanner.title
    if compared.empty:
        if blocked := int(statistics["blocked"].sum()):
            return [
                f"{name}: all {counted(blocked, 'signal')} had a stale, crossed or one-sided leg. "
                "--max-age sets what is stale."
            ]
        return [f"{name}: there are implied prices, but no quote to compare."] * (
            len(statistics) > 0
        )
    signals, means = int(compared["signals"].sum()), compared["mean_bp"]
    mean_bp = (means * compared["signals"]).sum() / signals
    text = (
        f"{name}: {scanner.gap} averaged {mean_bp:z.2f} bp over {counted(signals, 'signal')} "
        f"in {counted(len(compared), 'contract')}"
    )
    if len(compared) > 1:
        text += f", from {means.min():z.2f} to {means.max():z.2f} bp by contract"
    judged = _own(study.funnel, scanner).query("stage == 'tradable'")["signals"]
    if episodes.empty and len(judged) and not judged.any():
        return [
            f"{text}. No gap could be judged for a trade: a leg is a fixing, or there is too "
            "little history for a standing basis or a volatility."
        ]
    if episodes.empty:
        found = "Nothing could be traded"
    else:
        found = (
            f"{counted(len(episodes), 'opportunity', 'opportunities')} remained, the best with an "
            f"edge of {edge_words(episodes)},"
        )
    return [f"{text}. {found} after the standing basis, stale quotes, spreads and fees."]


def scanner_sections(study: Study, scanner: Description) -> list[Section]:
    name, history = scanner.title, _own(study.history, scanner)
    contracts = [(str(key), rows) for key, rows in history.groupby("contract", sort=False)]
    adjustments = [
        Series(key, _timed(rows, "convexity_bp"), view=rows["strip"].iloc[0])
        for key, rows in contracts
        if rows["convexity_bp"].any()
    ]
    # The contract that was quoted longest opens the charts.
    contracts.sort(key=lambda item: -item[1]["gap_bp"].count())
    contracts[1:] = sorted(contracts[1:], key=lambda item: item[1].index[0])
    prices, gaps = [], []
    for key, rows in contracts:
        prices += [
            Series("Market", _timed(rows, "market_price"), view=key),
            Series(scanner.implied_label, _timed(rows, "implied_price"), view=key),
        ]
        if rows["gap_bp"].count():
            gaps += [
                Series("Gap", _gap_with_extremes(rows), view=key),
                Series("Standing basis", _timed(rows, "basis_bp"), "dashed", key),
            ]
    in_bp: dict[str, Any] = {"unit": Unit.DECIMAL, "ordered": True}
    convexity = section(
        f"{name}: convexity adjustment",
        Chart("Each contract over time", "Model adjustment, bp", adjustments, **in_bp),
        Chart("By maturity", "Model adjustment, bp", _curves(history), "Years to start", **in_bp),
        _by_maturity(history, scanner),
    )
    return [
        *(convexity if scanner.applies_convexity else []),
        *section(
            f"{name}: the gap",
            Chart("Market against implied price", "Price", prices, unit=Unit.FINE),
            Chart("Gap", "bp", gaps, unit=Unit.DECIMAL, note=f"The gap is {scanner.gap}."),
            _statistics(study, scanner),
        ),
        *section(f"{name}: from raw gaps to trades", _funnel(study, scanner)),
    ]


def opportunities_section(study: Study) -> list[Section]:
    episodes = best_first(study.result.episodes)
    columns = {
        "start": ("Start", Unit.TIME),
        "seconds": ("Seconds", Unit.DECIMAL),
        "contract": ("Contract", Unit.TEXT),
        "peak_gap_bp": ("Gap, bp", Unit.DECIMAL),
        "peak_edge_bp": ("Edge, bp", Unit.DECIMAL),
        "model_risk_bp": ("Model risk, bp", Unit.DECIMAL),
        "size": ("Size", Unit.WHOLE),
        "legs": ("Legs", Unit.TEXT),
    }
    episodes["seconds"] = (episodes["end"] - episodes["start"]).dt.total_seconds()
    note = "The best first, each at its peak. Size is what the quotes showed, in contracts."
    return section("Opportunities", frame_table("Opportunities", episodes, columns, note=note))


def other_gaps_section(study: Study) -> list[Section]:
    gaps = best_first(study.result.other_gaps)
    gaps["seconds"] = (gaps["end"] - gaps["start"]).dt.total_seconds()
    columns = {
        "start": ("Start", Unit.TIME),
        "seconds": ("Seconds", Unit.FINE),
        "contract": ("Contract", Unit.TEXT),
        "peak_gap_bp": ("Gap, bp", Unit.DECIMAL),
        "peak_edge_bp": ("Edge, bp", Unit.DECIMAL),
        "model_risk_bp": ("Model risk, bp", Unit.DECIMAL),
        "status": ("Status", Unit.TEXT),
        "trailing_leg": ("Trailing leg", Unit.TEXT),
    }
    note = "The widest first, each at its peak."
    return section("Not opportunities", frame_table("Other gaps", gaps, columns, note=note))


def _own(frame: pd.DataFrame, scanner: Description) -> pd.DataFrame:
    return frame[frame["scanner"] == scanner.name]


def _timed(rows: pd.DataFrame, column: str, time: str = "time") -> "pd.Series[Any]":
    return pd.Series(rows[column].to_numpy(), rows[time].to_numpy()).dropna()


def _gap_with_extremes(rows: pd.DataFrame) -> "pd.Series[Any]":
    """Return the gap with its highs and lows, so that a second's spike shows in a year's chart."""
    points: pd.Series[Any] = pd.concat(
        [
            _timed(rows, "gap_bp"),
            _timed(rows, "low_bp", "low_at"),
            _timed(rows, "high_bp", "high_at"),
        ]
    )
    return points[~points.index.duplicated()].sort_index()


def _curves(history: pd.DataFrame) -> list[Series]:
    futures = history[history["years"] > 0]
    day = futures["time"].dt.normalize()
    days = np.unique(day)
    chosen = np.unique(np.linspace(0, len(days) - 1, min(_CURVE_DATES, len(days))).astype(int))
    curves = []
    for each in days[chosen]:
        for strip, last in futures[day == each].groupby("contract").last().groupby("strip"):
            values = last.set_index("years")["convexity_bp"].sort_index()
            curves.append(Series(f"{pd.Timestamp(each):%Y-%m-%d}", values, view=str(strip)))
    return curves


def _by_maturity(history: pd.DataFrame, scanner: Description) -> Table | None:
    """Return the observed and model adjustments by maturity, if the scanner observes any."""
    seen = history[(history["years"] > 0) & history["gap_bp"].notna()]
    if not scanner.observes_convexity or seen.empty:
        return None
    seen = seen.assign(observed_bp=seen["convexity_bp"] - seen["gap_bp"])
    medians = seen.groupby(["strip", seen["years"] // _BAND_YEARS * _BAND_YEARS])[
        ["observed_bp", "convexity_bp"]
    ].median()
    rows = [
        (f"{root}, {years:g} to {years + _BAND_YEARS:g} years", observed_bp, model_bp)
        for root, years, observed_bp, model_bp in medians.reset_index().to_numpy()
    ]
    return Table(
        "Adjustment by maturity",
        ("Time to start", "Observed, bp", "Model, bp"),
        rows,
        (Unit.TEXT, Unit.DECIMAL, Unit.DECIMAL),
        "Medians, of signals spaced evenly in time. Observed is the futures rate less the forward.",
    )


def _statistics(study: Study, scanner: Description) -> Table:
    statistics = _own(study.result.statistics, scanner)
    moments = {
        "mean_bp": "Mean",
        "standard_error_bp": "Std error",
        "median_bp": "Median",
        "variance_bp2": "Variance",
        "min_bp": "Min",
        "max_bp": "Max",
    }
    return frame_table(
        f"{scanner.title} gap statistics",
        statistics[statistics["signals"] + statistics["blocked"] > 0],
        {"contract": ("Contract", Unit.TEXT), "signals": ("Signals", Unit.WHOLE)}
        | {column: (heading, Unit.DECIMAL) for column, heading in moments.items()}
        | {"standard_error_bp": ("Std error", Unit.FINE), "blocked": ("Blocked", Unit.WHOLE)},
        note="In bp, over every unblocked signal, recorded or not. The standard error takes "
        "signals as independent, and so is too small where gaps persist.",
    )


def _funnel(study: Study, scanner: Description) -> Table | Text | None:
    funnel, statistics = _own(study.funnel, scanner), _own(study.result.statistics, scanner)
    every = int((statistics["signals"] + statistics["blocked"]).sum())
    if not (recorded := int(funnel["signals"].max()) if len(funnel) else 0):
        reason = "The funnel and charts are left out: the run recorded no signals (--record none)."
        return Text([reason], notes=True) if every else None
    if recorded == every:
        note = "Every signal is counted."
    else:
        note = (
            f"A SAMPLE: the {recorded:,} recorded signals{f', of {every:,}' * bool(every)}"
            ". It keeps each change of status, so it overstates the share of opportunities and of "
            "blocked signals. Scan with --record all to count every one."
        )
    rows = [
        (_STAGES[stage], signals, signals / recorded, mean_bp)
        for stage, signals, mean_bp in funnel[["stage", "signals", "mean_bp"]].to_numpy()
    ]
    return Table(
        f"{scanner.title} funnel",
        ("Stage", "Signals", "Share", "Mean bp left"),
        rows,
        (Unit.TEXT, Unit.WHOLE, Unit.SHARE, Unit.DECIMAL),
        f"{note} Each stage keeps those that pass it, and the last column is their size after "
        "what has been taken off so far. The last stage drops edges in closes or bars, and those "
        "that a lagging feed made or that did not last.",
        shaded=1,
        barred=True,
    )
