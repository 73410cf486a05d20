"""Fitting a model's free parameters to quotes."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from rates.curves.interpolation import Floats
from rates.errors import DataError
from rates.models.base import MAX_SIGMA, Model
from rates.models.registry import ModelKind, Parameters, make_model, points


class _Range(NamedTuple):
    start: float
    floor: float
    ceiling: float
    largest_error: (
        float  # A standard error above this, and above half the value, determines nothing.
    )


_SIGMA = _Range(0.01, 1e-5, MAX_SIGMA / 2, 0.0)
_MEAN_REVERSION = {"mean_reversion": _Range(0.05, 0.0, 3.0, 0.03)}
_SHAPES = {
    "hull-white": _MEAN_REVERSION,
    "hull-white-2f": _MEAN_REVERSION
    | {
        "volatility_ratio": _Range(0.5, 0.0, 5.0, 0.2),
        "mean_reversion_2": _Range(0.5, 0.1, 8.0, 0.1),
        "correlation": _Range(-0.7, -0.99, 0.99, 0.3),
    },
    "hjm": _MEAN_REVERSION | {"hump": _Range(0.3, 0.0, 20.0, 0.1)},
    "hull-white-sv": _MEAN_REVERSION,
    "black-karasinski": _MEAN_REVERSION,
    "vasicek": _MEAN_REVERSION,
    "cir": _MEAN_REVERSION,
    "smile": _MEAN_REVERSION,
}
_NEVER_FITTED = {"hull-white-sv": ("vol_of_vol", "beta", "correlation")}
# A weak and a strong second factor can bend the volatilities alike, so the misfit has two valleys.
_RATIO_STARTS = (0.3, 1.5)
# With their correlation free, two factors can cancel in ways that no quote sees.
# So each of these leans to a usual value: being one range from it costs as much as a typical miss.
_USUAL = {
    "volatility_ratio": (1.0, 0.5),
    "mean_reversion_2": (0.5, 0.5),
    "correlation": (-0.7, 0.5),
}
_FASTEST_SEEN = 3.0  # A factor that fades faster hardly moves a swap rate.
_AT_A_LIMIT = 1e-4  # As a share of the parameter's range.
_KEPT = "these quotes cannot fix it, so it keeps its default"


class ModelFit(NamedTuple):
    """Holds fitted parameters, each quote's miss, and why some parameters are not determined."""

    parameters: dict[str, float | str]
    misses_bp: Floats
    undetermined: dict[str, str]

    @property
    def error_bp(self) -> float:
        return float(np.sqrt(np.mean(self.misses_bp**2)))


def fit_model(
    kind: ModelKind,
    given: Parameters,
    misses_bp: Callable[[Model], Floats],
    quotes: int,
    quote_error_bp: float,
    *,
    shape: bool,
    several_tenors: bool = False,
) -> ModelFit:
    """Fit the parameters that the user left free.

    Sigma is fitted, and so are any `steps` without a level. With `shape`, the mean reversion and
    the other parameters of shape are fitted too, as far as there are quotes to spare. Only rates of
    `several_tenors` can tell a mean reversion from steps, or show a correlation. The starting
    values are always the same, so the answer depends on the quotes alone.
    """
    free = {} if "sigma" in given or "root_sigma" in given else {"sigma": _SIGMA}
    steps = points("steps", given["steps"]) if "steps" in given else ()
    open_steps = {_step_name(years): _SIGMA for years, level in steps if level is None}
    free |= open_steps
    if len(free) > quotes:
        raise DataError(f"{quotes} quotes cannot fix {len(free)} volatilities. Give fewer steps.")
    name = kind if isinstance(kind, str) else ""
    shapes = {key: each for key, each in _SHAPES.get(name, {}).items() if key not in given}
    for key, bounds in shapes.items() if shape else ():
        if (several_tenors or not (open_steps or key == "correlation")) and len(free) + 1 < quotes:
            free[key] = bounds
    if "correlation" in free and "mean_reversion_2" in free:
        free["mean_reversion_2"] = free["mean_reversion_2"]._replace(ceiling=_FASTEST_SEEN)
    kept = [key for key in (*shapes, *_NEVER_FITTED.get(name, ())) if key not in {*free, *given}]

    def parameters(values: Mapping[str, float]) -> dict[str, float | str]:
        named: dict[str, float | str] = dict(values)
        if open_steps:
            before = values.get("sigma") or make_model(kind, given).short_rate_sigma
            levels = []
            for years, level in steps:
                # A step that is left out of the values carries on the level before it.
                before = float(named.pop(_step_name(years), before)) if level is None else level
                levels.append(f"{years:g}:{before}")
            named["steps"] = ",".join(levels)
        return named

    def misses(values: Mapping[str, float]) -> Floats:
        return misses_bp(make_model(kind, {**given, **parameters(values)}))

    best, slopes = _minimise(free, misses)
    if "sigma" in free and not 2 * _SIGMA.floor < best["sigma"] < 0.99 * _SIGMA.ceiling:
        raise DataError("No plausible sigma fits the quotes. Check their units.")
    found = misses(best)
    scatter_bp = math.sqrt(found @ found / max(quotes - len(free), 1))
    undetermined = _undetermined(free, best, slopes / max(scatter_bp, quote_error_bp))
    for key, column in zip(free, slopes.T, strict=True):
        if key in open_steps and np.abs(column).max() * _SIGMA.start < 1e-3 * quote_error_bp:
            del best[key]
            undetermined[key] = "no quote reaches that far, so it keeps the level before it"
    return ModelFit(parameters(best), found, undetermined | dict.fromkeys(kept, _KEPT))


def _step_name(years: float) -> str:
    return f"step {years:g}"


def _minimise(
    free: Mapping[str, _Range], misses: Callable[[Mapping[str, float]], Floats]
) -> tuple[dict[str, float], Floats]:
    """Return the best values, and the derivative of each miss by each value."""
    from scipy.optimize import least_squares

    if not free:
        return {}, np.zeros((0, 0))
    start, floor, ceiling, _ = np.array(list(free.values())).T
    starts = [start]
    if "volatility_ratio" in free:
        is_ratio = np.array([key == "volatility_ratio" for key in free])
        starts = [np.where(is_ratio, ratio, start) for ratio in _RATIO_STARTS]

    leaning = [key for key in _USUAL if key in free and "correlation" in free]

    def named_misses(values: Floats) -> Floats:
        named = dict(zip(free, values.tolist(), strict=True))
        found = misses(named)
        distances = [(named[key] - _USUAL[key][0]) / _USUAL[key][1] for key in leaning]
        return np.append(found, np.multiply(distances, math.sqrt(found @ found / len(found))))

    tolerance = 1e-4 if leaning else 1e-8  # Their valley is long and all but flat.
    results = [
        least_squares(
            named_misses,
            each,
            bounds=(floor, ceiling),
            x_scale=abs(start),
            ftol=tolerance,
            max_nfev=200,
        )
        for each in starts
    ]
    converged = [result for result in results if result.success]
    if not converged:
        raise DataError("The fit did not converge. Fix some of the parameters.")
    best = min(converged, key=lambda result: result.cost)
    slopes = np.asarray(best.jac)[: len(best.fun) - len(leaning)]
    # Far finer than any quote, and short enough to read.
    return dict(zip(free, best.x.round(8).tolist(), strict=True)), slopes


def _undetermined(
    free: Mapping[str, _Range], best: Mapping[str, float], slopes: Floats
) -> dict[str, str]:
    """Say which parameters the quotes leave loose. `slopes` are in the quotes' standard errors."""
    if not free:
        return {}
    scales = np.abs([each.start for each in free.values()])
    _, strengths, directions = np.linalg.svd(slopes * scales, full_matrices=False)
    errors = scales * np.linalg.norm(directions / np.maximum(strengths, 1e-9)[:, None], axis=0)
    undetermined = {}
    for (key, (_, floor, ceiling, largest_error)), error in zip(
        free.items(), errors.tolist(), strict=True
    ):
        if min(best[key] - floor, ceiling - best[key]) < _AT_A_LIMIT * (ceiling - floor):
            undetermined[key] = "the fit stopped at its limit"
        elif error > ceiling - floor:
            undetermined[key] = "any value fits about as well"
        elif error > max(largest_error, abs(best[key]) / 2):
            undetermined[key] = f"its standard error is {error:.2g}"
    return undetermined
