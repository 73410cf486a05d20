"""A study of the convexity models, as a report."""

import math
from typing import Any

import pandas as pd

from scanner.model_study import marks
from scanner.model_study.forecasts import BENCHMARK, FIT_LIFE_DAYS
from scanner.model_study.intervals import FEWEST_DAYS
from scanner.model_study.ranking import (
    AHEAD,
    BEHIND,
    RANKED_COVERAGE,
    SMALLEST_MISS_BP,
    UNCLEAR,
)
from scanner.model_study.result import StudyResult
from scanner.reports.document import Headline, Report, Table, Text, frame_table, section
from scanner.reports.sections import study_charts as charts
from scanner.reports.sections.pack_volatilities import pack_volatilities_table
from scanner.results.units import Unit, counted, listed

_MOST_MISSES = 8
_MOST_NAMED = 4
_CSV_DECIMALS = {"implied_sigma": 7, "sigma": 7, "options_sigma": 7, "realised_sigma": 7}
_RANKING = {
    "label": ("Model", Unit.TEXT),
    "rmse_bp": ("Error", Unit.DECIMAL),
    "bias_bp": ("Bias", Unit.DECIMAL),
    "behind_bp": ("Behind", Unit.DECIMAL),
    "behind_low_bp": ("Low", Unit.DECIMAL),
    "behind_high_bp": ("High", Unit.DECIMAL),
    "verdict": ("Verdict", Unit.TEXT),
}
_DETAILS = {
    "label": ("Model", Unit.TEXT),
    "figures": ("Figures", Unit.WHOLE),
    "coverage": ("Coverage", Unit.SHARE),
    "rmse_bp": ("Error", Unit.DECIMAL),
    "rmse_low_bp": ("Low", Unit.DECIMAL),
    "rmse_high_bp": ("High", Unit.DECIMAL),
    "monthly_rmse_bp": ("Error of monthly means", Unit.DECIMAL),
    "rmse_with_marked_bp": ("Error with marked days", Unit.DECIMAL),
}
_METHOD = (
    "Observed is the mean of a pack's four futures rates less the forward swap rate on the same "
    "IMM dates. The curve holds no futures, and is a natural cubic spline in log discount factors.",
    "A pack weights its quarters equally and a swap does not. That part of the observed figure is "
    "no convexity, and is taken off before errors and implied volatilities are worked out.",
    "Out of sample means that a model's figure takes that day's futures prices, and parameters "
    f"fitted to earlier days alone. A fit serves for {FIT_LIFE_DAYS} days at most. What a "
    "calibration does not fit keeps its default.",
    f"A day is marked if its median pack jumps from its median of the last {marks.LEVEL_DAYS} days "
    f"by over {marks.DEVIATIONS} usual deviations and {marks.SMALLEST_JUMP_BP:g} bp, or any one "
    "pack by twice that, as when the market moves between the two closes. The rule sees no model.",
    "Intervals are 95% and pairwise. They allow for overlapping days by the equal-weighted cosine "
    f"estimator, and need {FEWEST_DAYS} days. Those of a single year are rough.",
)


def study_report(result: StudyResult) -> Report:
    observed, ranking = result.observed, result.ranking
    first, last = observed["date"].iloc[[0, -1]]
    methods = listed(list(result.figures["calibration"].unique()))
    fixed = ", ".join(f"{key}={value}" for key, value in result.parameters.items())
    return Report(
        f"Which convexity model fits {result.root}?",
        f"{counted(observed['date'].nunique(), 'day')}, {first:%Y-%m-%d} to {last:%Y-%m-%d}. "
        f"Calibration: {methods}." + f" Held fixed: {fixed}." * bool(fixed),
        ["SIMULATED DATA"] * result.simulated,
        _headlines(result),
        [
            *section("Result", Text(findings(result)), charts.history(result)),
            *section(
                "Ranking",
                _ranking_table(ranking),
                charts.gaps_to_closest(ranking),
                frame_table("Errors in detail", ranking, _DETAILS, lookup=True),
            ),
            *section(
                "By pack",
                _winners("By pack", result.by_pack, observed, observed["pack"]),
                pack_volatilities_table(result.volatilities),
                charts.term_structure(result),
                charts.volatilities(result),
                _full_ranking("Every model by pack", result.by_pack),
            ),
            *section(
                "By year",
                _winners("By year", result.by_year, observed, observed["date"].dt.year),
                _full_ranking("Every model by year", result.by_year),
            ),
            *section("Where all models fail", *_misses_tables(result.misses)),
            *section(
                "Notes",
                Text([*_marked(observed), *result.notes]),
                charts.daily(observed),
                _marked_table(observed),
            ),
            *section("Method", Text(_METHOD, notes=True)),
        ],
        _records(result.figures),
    )


def findings(result: StudyResult) -> list[str]:
    """Return the result in words: which model is closest, by how much, and where all fail."""
    ranking = result.ranking
    if ranking.empty:
        return ["No model has a figure on an unmarked day, so there is no ranking."]
    best, others = ranking.iloc[0], _rivals(ranking)
    lead = f"{best['label']} is closest, with an out-of-sample error of {best['rmse_bp']:.2f} bp."
    if not math.isnan(result.noise_bp):
        lead += f" Daily noise in the observed figure alone gives about {result.noise_bp:.2f} bp."
    lines = [lead]
    if len(others):
        lines.append(f"{_runner_up(others.iloc[0])} {_significance(others)}".strip())
    for row in ranking[ranking["rank"].isna()].to_dict("records"):
        side = "ahead of" if row["behind_bp"] < 0 else "behind"
        caveat = "" if row["verdict"] in (AHEAD, BEHIND) else ", which may be chance"
        lines.append(
            f"{row['label']} is not ranked, with only {row['coverage']:.0%} of the figures. On "
            f"those it is {abs(row['behind_bp']):.2f} bp {side} {best['label']}{caveat}."
        )
    if len(result.misses):
        worst = result.misses.iloc[0]
        lines.append(
            f"All fail most in the {worst['pack']} of {worst['year']}: even the nearest is "
            f"{abs(worst['miss_bp']):.1f} bp too {'high' if worst['miss_bp'] > 0 else 'low'}, "
            f"against {worst['observed_bp']:.1f} bp observed."
        )
    return [*lines, *result.warnings]


def _rivals(ranking: pd.DataFrame) -> pd.DataFrame:
    """Return the ranked models behind the closest, less any that duplicates another model."""
    return ranking[(ranking["rank"].fillna(0) > 1) & (ranking["same_as"] == "")]


def _runner_up(row: "pd.Series[Any]") -> str:
    low, high = row["behind_low_bp"], row["behind_high_bp"]
    interval = "" if math.isnan(low) else f" (95% interval {low:z.2f} to {high:z.2f})"
    return f"Next is {row['label']}, {row['behind_bp']:.2f} bp behind{interval}."


def _significance(others: pd.DataFrame) -> str:
    if others["behind_low_bp"].isna().all():
        return f"Under {FEWEST_DAYS} days are too few to tell whether that is chance."
    close = list(others.loc[others["verdict"] == UNCLEAR, "label"])
    if not close:
        return "Its lead over each other ranked model is significant."
    if len(close) > _MOST_NAMED:
        close[_MOST_NAMED - 1 :] = [counted(len(close) - _MOST_NAMED + 1, "other")]
    return f"The lead is not significant against {listed(close)}."


def _headlines(result: StudyResult) -> list[Headline]:
    if result.ranking.empty:
        return []
    best, zero = result.ranking.iloc[0], result.ranking.set_index("label")["rmse_bp"][BENCHMARK]
    return [
        Headline("Least error, bp", best["rmse_bp"], Unit.DECIMAL, best["label"]),
        Headline("With no adjustment, bp", zero, Unit.DECIMAL, f"The benchmark, {BENCHMARK}"),
        Headline("Daily noise, bp", result.noise_bp, Unit.DECIMAL, "What a true model would show"),
    ]


def _worded(ranking: pd.DataFrame) -> pd.DataFrame:
    verdicts = ranking["verdict"].where(ranking["same_as"] == "", "= " + ranking["same_as"])
    return ranking.assign(verdict=verdicts.where(ranking["rank"].notna(), verdicts + "*"))


def _ranking_table(ranking: pd.DataFrame) -> Table | None:
    if ranking.empty:
        return None
    note = (
        "In bp. Error is the root mean square, and Bias the mean of model less observed. Behind is "
        "the error less the closest model's, with its 95% interval from Low to High. "
        f"{BENCHMARK} is no adjustment at all."
    )
    if ranking["rank"].isna().any():
        note += (
            f" * Not ranked, with under {RANKED_COVERAGE:.0%} of the figures: it is set against "
            "the closest on its own days and packs."
        )
    return frame_table("Ranking", _worded(ranking), _RANKING, note=note)


def _winners(
    title: str, rankings: pd.DataFrame, observed: pd.DataFrame, keys: "pd.Series[Any]"
) -> Table:
    key, rows = rankings.columns[0], []
    groups = dict(iter(rankings.groupby(key, observed=True)))
    for value, days in observed.groupby(keys, observed=True):
        cells = [str(value), days["date"].nunique(), days["observed_bp"].median()]
        if (ranking := groups.get(value)) is None:
            rows.append([*cells, "", None, None, None, ""])
            continue
        best, others = ranking.iloc[0], _rivals(ranking)
        beaten = f"{(others['verdict'] == BEHIND).sum()} of {len(others)}"
        tested = others["behind_low_bp"].notna().any()
        figures = best["label"], best["rmse_bp"], best["bias_bp"], others["behind_bp"].min()
        rows.append([*cells, *figures, beaten if tested else ""])
    return Table(
        title,
        (key.title(), "Days", "Observed", "Closest", "Error", "Bias", "Lead", "Beats"),
        rows,
        (Unit.TEXT, Unit.WHOLE, Unit.DECIMAL, Unit.TEXT, *[Unit.DECIMAL] * 3, Unit.TEXT),
        "In bp. Observed is the median. Lead is over the next model, and Beats counts those that "
        "are significantly behind.",
    )


def _full_ranking(title: str, rankings: pd.DataFrame) -> Table | None:
    if rankings.empty:
        return None
    key = rankings.columns[0]
    columns = {key: (key.title(), Unit.TEXT)} | _RANKING
    return frame_table(title, _worded(rankings).astype({key: str}), columns, lookup=True)


def _misses_tables(misses: pd.DataFrame) -> list[Table]:
    columns = {
        "year": ("Year", Unit.TEXT),
        "pack": ("Pack", Unit.TEXT),
        "days": ("Days", Unit.WHOLE),
        "observed_bp": ("Observed", Unit.DECIMAL),
        "nearest": ("Nearest", Unit.TEXT),
        "miss_bp": ("Miss", Unit.DECIMAL),
        "miss_low_bp": ("Low", Unit.DECIMAL),
        "miss_high_bp": ("High", Unit.DECIMAL),
    }
    note = (
        f"Means in bp, where every model is at least {SMALLEST_MISS_BP:g} bp too high (a positive "
        "miss), or every model that much too low."
    )
    misses, every = misses.astype({"year": str}), []
    if len(misses) > _MOST_MISSES:
        note += f" These are the largest {_MOST_MISSES} of {len(misses)}."
        every.append(frame_table("Every miss", misses, columns, lookup=True))
    largest = frame_table("Where all models fail", misses.head(_MOST_MISSES), columns, note=note)
    return [largest, *every]


def _marked(observed: pd.DataFrame) -> list[str]:
    lines, kept = [], "They stay in the CSV file, and are not ranked."
    if days := observed.loc[observed["mark"] == marks.CLOSES_APART, "date"].nunique():
        lines.append(f'Marked "{marks.CLOSES_APART}": {counted(days, "day")}. {kept}')
    if figures := int((observed["mark"] == marks.SPARSE_CURVE).sum()):
        lines.append(
            f'Marked "{marks.SPARSE_CURVE}": {counted(figures, "figure")}, with too few swap '
            f"maturities around the pack. {kept}"
        )
    return lines


def _marked_table(observed: pd.DataFrame) -> Table:
    spoiled = observed[observed["mark"] == marks.CLOSES_APART]
    by_day = spoiled.pivot_table("observed_bp", "date", "pack", observed=True)
    headings = ["Date", *(f"{str(pack).title()}, bp" for pack in by_day.columns)]
    units = [Unit.DATE, *[Unit.DECIMAL] * len(by_day.columns)]
    return Table("Marked days", headings, list(by_day.itertuples(name=None)), units, lookup=True)


def _records(figures: pd.DataFrame) -> pd.DataFrame:
    decimals = dict.fromkeys(figures.select_dtypes("float").columns, 4) | _CSV_DECIMALS
    rounded = figures.drop(columns="label").round(decimals)
    return rounded.astype({"date": "date32[pyarrow]", "pack": "str"})
