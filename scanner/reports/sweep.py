"""A sweep's report: the ranking, a heat map, and what the best is worth out of sample."""

from typing import Any

import pandas as pd

from scanner.reports.document import Chart, Headline, Report, Section, Series, Table, Text, section
from scanner.reports.sections.provenance import (
    assumption_lines,
    flags_of,
    setting_cell,
    span_of,
)
from scanner.results.sharpe import sharpe_ratio, why_no_sharpe
from scanner.results.units import Unit, amount, counted, listed
from scanner.sweeps.result import SweepResult
from scanner.sweeps.selection import daily_pnl

_CURVES_DRAWN = 8
_SIGNIFICANT = 0.95
_RANKED_BY = {"pnl-less-risk": "P&L less model risk", "pnl": "P&L", "sharpe": "Sharpe ratio"}
_COMPARED = {
    "P&L": Unit.WHOLE,
    "Model risk": Unit.WHOLE,
    "P&L a day": Unit.WHOLE,
    "Sharpe ratio": Unit.DECIMAL,
    "Deepest drawdown at a close": Unit.WHOLE,
    "Days": Unit.WHOLE,
}
# The market sets these, so the best of them is no choice that a trader can make.
_GIVENS = (
    "fee_",
    "spread_",
    "costs.",
    "cost_multiplier",
    "latency",
    "funding_",
    "arrears_",
    "depth_share",
)


def sweep_report(result: SweepResult) -> Report:
    span, keys = result.span, list(result.points[0].parameters)
    flags = flags_of(span.simulated, result.assumed)
    assumptions = assumption_lines(span.simulated, result.assumed)
    failures = [
        (point.label, outcome)
        for point, outcome in zip(result.points, result.outcomes, strict=True)
        if isinstance(outcome, str)
    ]
    parameters = pd.DataFrame({key: _column(result, key) for key in keys})
    figures = result.results.drop(columns="parameters").assign(flags="; ".join(flags))
    return Report(
        f"Sweep of {result.strategy}",
        f"{counted(len(result.points), 'point')}. "
        f"{span_of(span.ticks, span.first_ns, span.last_ns)}.",
        flags,
        _headlines(result),
        [
            *section(
                "Summary",
                Text(_answer(result)),
                _beside_walk_forward(result),
                Text(assumptions, "Assumptions", True),
            ),
            *section("Ranking", _ranking(result, keys), _best_curves(result)),
            *section("Heat map", _heat_map(result, keys)),
            *_walk_forward(result),
            *section(
                "Failed points",
                Table("Failed points", ("Point", "Error"), failures, [Unit.TEXT] * 2, prose=True),
            ),
        ],
        parameters.rename(columns={name: f"parameter_{name}" for name in figures}).join(figures),
        result.verdict,
    )


def _column(result: SweepResult, key: str) -> list[Any]:
    """Return a column as numbers if every value is a number, and otherwise as text."""
    values = [setting_cell(point.parameters[key]) for point in result.points]
    numeric = all(isinstance(value, int | float) for value in values)
    return values if numeric else [str(value) for value in values]


def _out_of_sample(result: SweepResult) -> float | None:
    pnl = result.walk_forward["out_of_sample_pnl"]
    return round(float(pnl.sum()), 2) if len(pnl) and pnl.notna().all() else None


def _headlines(result: SweepResult) -> list[Headline]:
    found = []
    if result.ranking:
        best, remark = result.finished[result.ranking[0]], f"{result.currency}, in sample"
        found.append(Headline("Best point's P&L", best.pnl, Unit.WHOLE, remark))
        if best.model_risk is not None:
            found.append(Headline("Its model risk", best.model_risk, Unit.WHOLE, remark))
    if (earned := _out_of_sample(result)) is not None:
        remark = f"{result.currency}, out of sample"
        found.append(Headline("Walk-forward P&L", earned, Unit.WHOLE, remark))
    if each := result.deflation:
        remark = f"{each.sharpe:z.2f}, less {each.luck:z.2f} for {counted(each.trials, 'trial')}"
        found.append(
            Headline("Deflated Sharpe ratio", each.sharpe - each.luck, Unit.DECIMAL, remark)
        )
    return found


def _answer(result: SweepResult) -> list[str]:
    if not result.ranking:
        return ["Every point failed."]
    failed = len(result.points) - len(result.finished)
    lines = [f"{counted(failed, 'point')} failed, and the rest finished."] * bool(failed)
    if not any(outcome.fills for outcome in result.finished.values()):
        return ["No point traded.", *result.missing, *lines]
    best, currency = result.ranking[0], result.currency
    lines.insert(
        0,
        f"The best point by {_RANKED_BY[result.rank]} is "
        f"{result.points[best].label}, with a P&L of {amount(result.finished[best].pnl, currency)}."
        " That is in sample: it was chosen with hindsight.",
    )
    lines.insert(1, result.verdicts[best].figures())
    if (earned := _out_of_sample(result)) is not None:
        first = result.folds[0][0].first
        risk = result.walk_forward["out_of_sample_model_risk"].sum()
        hindsight = result.daily[best][pd.Timestamp(first) :].sum()
        lines.append(
            f"Choosing from the past only, the out-of-sample P&L from {first} is "
            f"{amount(earned, currency)} with a model risk of {amount(risk, currency)}, beside "
            f"{amount(hindsight, currency)} for the best point on the same days."
        )
    else:
        lines.append(f"There is no walk-forward P&L: {result.why_no_folds or 'a fold failed'}.")
    lines.append(_deflation_line(result))
    swept = [key for key in result.points[0].parameters if len(set(_column(result, key))) > 1]
    names = {key: key.removeprefix("settings.").replace("-", "_") for key in swept}
    if givens := [key for key, name in names.items() if name.startswith(_GIVENS)]:
        lines.append(
            f"The grid varies {listed(givens)}, which a trader cannot choose. The ranking and the "
            "walk-forward pick the kindest value, so read the heat map instead."
        )
    if " or " in currency:
        lines.append("The points are in different currencies, and nothing here converts them.")
    return lines


def _deflation_line(result: SweepResult) -> str:
    if not (each := result.deflation):
        reason = why_no_sharpe(result.daily[result.ranking[0]])
        return f"The best point has no Sharpe ratio to deflate, because {reason}."
    verdict = ", which is too low to show an edge" * (each.probability < _SIGNIFICANT)
    return (
        f"The best point's Sharpe ratio is {each.sharpe:z.2f}. Luck alone would give the best of "
        f"{counted(each.trials, 'trial')} {each.luck:z.2f}, which leaves a deflated Sharpe ratio "
        f"of {each.sharpe - each.luck:z.2f}. The chance that this is truly above zero is "
        f"{min(each.probability, 0.999):.1%}{verdict}."
    )


def _stitched(result: SweepResult) -> "pd.Series[Any] | None":
    """Return the folds' daily P&L end to end, or None if any fold failed.

    Each fold's last day is charged the cost of closing the fold's positions.
    """
    days = []
    for _, outcome in result.folds:
        if isinstance(outcome, str):
            return None
        days.append(daily := daily_pnl(outcome))
        daily.iloc[-1] -= outcome.exit_cost
    return pd.concat(days) if days else None


def _beside_walk_forward(result: SweepResult) -> Table | None:
    if (stitched := _stitched(result)) is None:
        return None
    best = result.ranking[0]
    whole = result.daily[best]
    risk = result.walk_forward["out_of_sample_model_risk"].sum(min_count=1)
    columns = {
        "Best point": _figures(whole, result.finished[best].model_risk),
        "Same days": _figures(whole[pd.Timestamp(result.folds[0][0].first) :], None),
        "Walk-forward": _figures(stitched, risk),
    }
    return Table(
        "Best point and walk-forward",
        (result.currency, *columns),
        list(zip(_COMPARED, *columns.values(), strict=True)),
        list(_COMPARED.values()),
        f"The best point is {result.points[best].label}, chosen with hindsight. Same days is that "
        "point over the walk-forward's days only. The walk-forward chose from the past alone, so "
        "it is the one that a trader could have had.",
        by_row=True,
    )


def _figures(daily: "pd.Series[Any]", model_risk: float | None) -> tuple[Any, ...]:
    """Return a column of `_COMPARED`."""
    equity = daily.cumsum()
    drawdown = (equity - equity.cummax().clip(lower=0.0)).min()
    return daily.sum(), model_risk, daily.mean(), sharpe_ratio(daily), drawdown, len(daily)


def _ranking(result: SweepResult, keys: list[str]) -> Table:
    shown = ["gross", "costs", "pnl", "model_risk", "sharpe", "max_drawdown", "exit_cost", "fills"]
    figures = result.results[shown].to_numpy()
    rows = [
        (place, *(setting_cell(result.points[n].parameters[key]) for key in keys), *figures[n])
        for place, n in enumerate(result.ranking, 1)
    ]
    return Table(
        "Ranking",
        (
            "Rank",
            *keys,
            "Gross",
            "Costs",
            "P&L",
            "Model risk",
            "Sharpe",
            "Drawdown",
            "Cost to exit",
            "Fills",
        ),
        rows,
        (*[Unit.TEXT] * (1 + len(keys)), *[Unit.WHOLE] * 2, *[Unit.DECIMAL] * 3, *[Unit.WHOLE] * 3),
        f"In {result.currency}. Open trades are marked at mid, before their cost to exit.",
    )


def _best_curves(result: SweepResult) -> Chart:
    series = [
        Series(result.points[point].label, result.daily[point].cumsum())
        for point in result.ranking[:_CURVES_DRAWN]
    ]
    return Chart("Equity of the best points", f"P&L, {result.currency}", series)


def _heat_map(result: SweepResult, keys: list[str]) -> Table | None:
    if not result.finished:
        return None
    labels = {key: [str(value) for value in _column(result, key)] for key in keys}
    down, *others = [key for key in keys if len(set(labels[key])) > 1] or keys[:1]
    across = labels[others[0]] if others else ["P&L"] * len(result.points)
    pnl = result.results["pnl"].astype(float)
    cells = pnl.groupby([pd.Series(labels[down]), pd.Series(across)]).mean().to_dict()
    columns = list(dict.fromkeys(across))
    rows = [(row, *(cells[row, each] for each in columns)) for row in dict.fromkeys(labels[down])]
    note = f"P&L in {result.currency}, by {down} down the side"
    note += f" and {others[0]} across" if others else ""
    note += f". Each cell is the mean over {listed(others[1:])}." if others[1:] else "."
    units = (Unit.TEXT, *[Unit.WHOLE] * len(columns))
    corner = " \\ ".join([down, *others[:1]])
    return Table("Heat map", (corner, *columns), rows, units, note, shaded=len(columns))


def _walk_forward(result: SweepResult) -> list[Section]:
    rows, errors = [], []
    for (fold, outcome), earned in zip(
        result.folds, result.walk_forward["out_of_sample_pnl"].astype(float), strict=True
    ):
        a_day = fold.in_sample_pnl / fold.in_sample_days, earned / fold.days
        label = result.points[fold.point].label
        risk = None if isinstance(outcome, str) else outcome.model_risk
        rows.append((fold.first, fold.last, label, fold.in_sample_pnl, earned, risk, *a_day))
        if isinstance(outcome, str):
            errors.append(f"The fold from {fold.first} failed. {outcome}")
    table = Table(
        "Walk-forward",
        (
            "From",
            "To",
            "Chosen before",
            "In-sample",
            "Out-of-sample",
            "Its model risk",
            "In, a day",
            "Out, a day",
        ),
        rows,
        (Unit.DATE, Unit.DATE, Unit.TEXT, *[Unit.WHOLE] * 5),
        f"P&L in {result.currency}. Each fold takes the best point on all the days before it. It "
        "trades that point from flat, with the models warm, and pays to close at its end.",
    )
    series = []
    if (stitched := _stitched(result)) is not None:
        hindsight = result.daily[result.ranking[0]][stitched.index[0] :]
        series = [
            Series("Walk-forward", stitched.cumsum(), "total"),
            Series("Best with hindsight", hindsight.cumsum()),
        ]
    chart = Chart("Out of sample against hindsight", f"P&L, {result.currency}", series)
    return section("Walk-forward", table, Text(errors), chart)
