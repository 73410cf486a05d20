"""What a study found."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rates.models.smile import SmileModel
from scanner.model_study.forecasts import BENCHMARK, Contender, Forecast, is_hull_white_in_disguise
from scanner.model_study.packs import PACKS, ObservedPacks
from scanner.model_study.ranking import common_misses, noise_bp, rank, rank_by
from scanner.results.display import Displayed
from scanner.results.units import counted, listed

_LARGEST_WHITES_BP = 3.0  # Their convexity is about 1 bp at most.
_MOST_REASONS = 3


@dataclass(frozen=True, repr=False)
class StudyResult(Displayed):
    """Holds the observed convexity adjustments, each model's figures, and their ranking.

    Attributes:
        root: The futures' root.
        parameters: The models' parameters that were held fixed.
        figures: A row for each day, pack, model and calibration, as in the CSV file. `model_bp`
            is NaN where the model has no figure, and `mark` is empty unless the row is left out
            of the ranking. `error_bp` is `model_bp` + `weighting_bp` − `observed_bp`.
            `implied_sigma` is the Ho-Lee sigma that gives the observed figure, and
            `options_sigma` is the Ho-Lee sigma that the day's listed options give.
            `realised_sigma` is the pack's own volatility over 90 days.
        ranking: A row for each model and for the benchmark "zero", the closest first.
            `label` is the model's name, with its calibration if there are several.
            `behind_bp` is the model's root mean square error less the closest model's on the same
            figures. Columns with `low` and `high` are 95% intervals, NaN on under 100 days.
        by_year: The same ranking for each year.
        by_pack: The same ranking for each pack.
        misses: The years and packs in which every model is too high, or every model too low.
        noise_bp: The root mean square error that the observed figure's daily noise alone gives.
        notes: What is missing or left out, and why.
        warnings: Reasons to distrust the result.
        simulated: Whether any tick that was read is simulated.
    """

    root: str
    parameters: dict[str, float | str]
    figures: pd.DataFrame
    ranking: pd.DataFrame
    by_year: pd.DataFrame
    by_pack: pd.DataFrame
    misses: pd.DataFrame
    noise_bp: float
    notes: list[str]
    warnings: list[str]
    simulated: bool

    @property
    def observed(self) -> pd.DataFrame:
        """Return a row for each day and pack, without the models' figures."""
        columns = ["date", "pack", "years", "observed_bp", "weighting_bp", "implied_sigma", "mark"]
        columns += ["options_sigma", "realised_sigma"]
        return self.figures.drop_duplicates(["date", "pack"], ignore_index=True)[columns]

    @property
    def volatilities(self) -> pd.DataFrame:
        """Return each pack's median volatilities, and the number of `days` behind them.

        Only unmarked days count. If any such day has options, only the days with options count.
        """
        days = self.observed.query("mark == ''")
        days = days[days["options_sigma"].notna()] if days["options_sigma"].any() else days
        by_pack = days.fillna({"implied_sigma": 0.0}).groupby("pack", observed=True)
        medians = by_pack[["implied_sigma", "options_sigma", "realised_sigma"]].median()
        return medians.assign(days=by_pack.size()).reset_index()


def study_result(
    root: str, packs: ObservedPacks, forecasts: Sequence[Forecast], *, simulated: bool
) -> StudyResult:
    """Put the forecasts beside the packs, and rank the models.

    The packs' frame must already have its marks.
    """
    frame = packs.frame
    convexity_bp = frame["observed_bp"] - frame["weighting_bp"]
    errors = pd.DataFrame(
        {each.contender.label: each.model_bp - convexity_bp for each in forecasts}
        | {BENCHMARK: -convexity_bp}
    )
    contenders = [each.contender for each in forecasts]
    return StudyResult(
        root,
        {key: value for each in contenders for key, value in each.parameters.items()},
        _figures(root, frame, forecasts),
        _named(rank(frame, errors), contenders),
        _named(rank_by(frame["date"].dt.year.rename("year"), frame, errors), contenders),
        _named(rank_by(frame["pack"], frame, errors), contenders),
        common_misses(frame, errors),
        noise_bp(frame),
        [*_skipped_days(packs), *_model_notes(forecasts)],
        _warnings(frame, forecasts),
        simulated,
    )


def _named(ranking: pd.DataFrame, contenders: Sequence[Contender]) -> pd.DataFrame:
    """Add the columns of model and calibration after the ranking's labels."""
    labels, place = ranking["label"], list(ranking).index("label") + 1
    models = {each.label: each.model for each in contenders} | {BENCHMARK: BENCHMARK}
    ranking.insert(place, "model", labels.map(models))
    ranking.insert(
        place + 1, "calibration", labels.map({c.label: c.calibration for c in contenders})
    )
    return ranking


def _figures(root: str, frame: pd.DataFrame, forecasts: Sequence[Forecast]) -> pd.DataFrame:
    rows = frame.loc[frame.index.repeat(len(forecasts))].reset_index(drop=True)
    names = pd.DataFrame([each.contender[:3] for each in forecasts])
    names = names.iloc[np.tile(names.index, len(frame))].reset_index(drop=True)
    model_bp = np.column_stack([each.model_bp for each in forecasts]).ravel()
    return pd.DataFrame(
        {
            "date": rows["date"],
            "root": root,
            "pack": rows["pack"],
            "observed_bp": rows["observed_bp"],
            "implied_sigma": rows["implied_sigma"],
            "model": names[1],
            "model_bp": model_bp,
            "calibration": names[2],
            "label": names[0],
            "sigma": np.column_stack([each.sigma for each in forecasts]).ravel(),
            "years": rows["years"],
            "weighting_bp": rows["weighting_bp"],
            "error_bp": model_bp + rows["weighting_bp"] - rows["observed_bp"],
            "mark": rows["mark"],
            "options_sigma": rows["options_sigma"],
            "realised_sigma": rows["realised_sigma"],
        }
    )


def skipped_reasons(packs: ObservedPacks) -> str:
    reasons = packs.skipped.most_common(_MOST_REASONS)
    return "; ".join(f"on {counted(days, 'day')} {reason}" for reason, days in reasons)


def _skipped_days(packs: ObservedPacks) -> list[str]:
    if not packs.skipped:
        return []
    return [f"Some days with futures have no figure: {skipped_reasons(packs)}."]


def _model_notes(forecasts: Sequence[Forecast]) -> list[str]:
    notes = []
    stale: dict[int, list[str]] = {}
    for each in forecasts:
        label, fitted = each.contender.label, np.isfinite(each.sigma)
        if refused := int((fitted & np.isnan(each.model_bp)).sum()):
            notes.append(
                f"{label} refuses {refused:,} of {counted(int(fitted.sum()), 'figure')}. "
                f"The first, on {each.refusal}"
            )
        if each.stale_days:
            stale.setdefault(each.stale_days, []).append(label)
        if is_hull_white_in_disguise(each.latest):
            notes.append(
                f"{each.contender.model} takes its level from the futures, so it is hull-white "
                "with a mean reversion of its own."
            )
        if isinstance(each.latest, SmileModel) and each.latest.gaussian:
            notes.append(
                f"{label} has seen no smile, so it is hull-white. It needs listed options."
            )
    for days, labels in stale.items():
        names = "every model" if len(labels) == len(forecasts) > 1 else listed(labels)
        failed = f"On {counted(days, 'day')} the latest fit had failed for {names}"
        notes.append(f"{failed}, and an earlier one served.")
    return list(dict.fromkeys(notes))


def _warnings(frame: pd.DataFrame, forecasts: Sequence[Forecast]) -> list[str]:
    unfitted: dict[str, list[str]] = {}
    for each in forecasts:
        if each.latest is None:
            unfitted.setdefault(each.unfitted, []).append(each.contender.label)
    warnings = [f"No figure for {listed(names)}. {why}" for why, names in unfitted.items()]
    whites = frame.loc[(frame["pack"] == PACKS[0]) & (frame["mark"] == ""), "observed_bp"]
    if abs(median := whites.median()) > _LARGEST_WHITES_BP:
        warnings.append(
            f"The {PACKS[0]} have next to no convexity, yet their median is {median:+.1f} bp. "
            "Check that the swaps are against the futures' own index and tenor."
        )
    return warnings
