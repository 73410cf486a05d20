"""The charts of a study of the convexity models."""

from typing import Any

import pandas as pd

from scanner.model_study.forecasts import BENCHMARK
from scanner.model_study.result import StudyResult
from scanner.reports.document import Chart, Series
from scanner.results.units import Unit

OBSERVED = "Observed"


def monthly(values: "pd.Series[float]") -> "pd.Series[float]":
    """Return the means of a series by date, placed at mid-month. A month with none is NaN."""
    means = values.resample("MS").mean()
    return means.set_axis(means.index + pd.Timedelta(days=14))


def sound_figures(result: StudyResult) -> pd.DataFrame:
    """Return the unmarked adjustments by pack and date: `Observed`, then some models' columns.

    The models shown are the closest under each calibration. With only one calibration, they are the
    closest and the furthest. `Observed` is net of the weighting, as the models' figures are.
    """
    ranking, figures = result.ranking, result.figures
    models = ranking[ranking["rank"].notna() & (ranking["same_as"] == "")]
    models = models[models["label"] != BENCHMARK]
    shown = models.drop_duplicates("calibration")["label"].tolist()
    shown += models["label"].iloc[1:].tail(1).tolist() if len(shown) == 1 else []
    observed = _sound(result)
    table = (observed["observed_bp"] - observed["weighting_bp"]).to_frame(OBSERVED)
    for label in shown:
        table[label] = figures[figures["label"] == label].set_index(["pack", "date"])["model_bp"]
    return table


def history(result: StudyResult) -> Chart:
    series = [
        Series(str(name), monthly(values), _style(name), pack, broken=True)
        for pack, figures in _longest_first(sound_figures(result))
        for name, values in figures.items()
    ]
    note = (
        "Monthly means of unmarked days. The models are the closest and the furthest, or the "
        "closest under each of several calibrations."
    )
    title = "Observed and model adjustments"
    return Chart(title, "Adjustment, bp", series, note=note, unit=Unit.DECIMAL)


def gaps_to_closest(ranking: pd.DataFrame) -> Chart:
    rows = ranking[ranking["rank"].notna() & (ranking["same_as"] == "")].set_index("label")
    margins = (rows["behind_high_bp"] - rows["behind_bp"]).tolist()
    return Chart(
        "How far each model is behind the closest",
        "Extra error, bp",
        [Series("Behind", rows["behind_bp"], "intervals", margins=margins)],
        note="With 95% intervals. One that crosses zero leaves the order of the two open.",
        unit=Unit.DECIMAL,
    )


def term_structure(result: StudyResult) -> Chart:
    means = sound_figures(result).dropna().groupby("pack", observed=True).mean()
    years = result.observed.groupby("pack", observed=True)["years"].mean()[means.index]
    return Chart(
        "Mean adjustment by pack",
        "Adjustment, bp",
        [Series(str(name), means[name].set_axis(pd.Index(years)), _style(name)) for name in means],
        "Years to the contracts' start",
        unit=Unit.DECIMAL,
        half_width=True,
    )


def volatilities(result: StudyResult) -> Chart:
    figures = sound_figures(result)
    bp_per_variance = figures[OBSERVED] / _sound(result)["implied_sigma"] ** 2
    series = [
        Series(
            str(name),
            1e4 * (monthly(values).clip(lower=0) / monthly(bp_per_variance.xs(pack))) ** 0.5,
            _style(name),
            pack,
            broken=True,
        )
        for pack, part in _longest_first(figures)
        for name, values in part.items()
    ]
    note = "The Ho-Lee volatility that gives each month's mean adjustment."
    title = "Implied volatility"
    return Chart(title, "Normal volatility, bp a year", series, note=note, half_width=True)


def daily(observed: pd.DataFrame) -> Chart:
    series = []
    for pack, days in _longest_first(observed.set_index(["pack", "date"])):
        values, marked = days["observed_bp"], days["mark"] != ""
        series.append(Series("Ranked", values[~marked], "dots", pack))
        series.append(Series("Marked", values[marked], "points", pack))
    return Chart("Each day's observed adjustment", "Adjustment, bp", series, unit=Unit.DECIMAL)


def _sound(result: StudyResult) -> pd.DataFrame:
    observed = result.observed
    return observed[observed["mark"] == ""].set_index(["pack", "date"])


def _longest_first(figures: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Split the figures by pack, with the longest pack first.

    A chart opens on its first view, and the longest pack has the most convexity.
    """
    packs = figures.groupby("pack", observed=True)
    return [(str(pack), part.droplevel("pack")) for pack, part in packs][::-1]


def _style(name: object) -> Any:
    return "total" if name == OBSERVED else "line"
