"""Each model's figure for a day, with parameters that were fitted to earlier days alone."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rates.calibration.listed_option_fit import LISTED_OPTIONS_METHOD, SMILE_MODEL
from rates.calibration.series import UNIT_SIGMA
from rates.calibration.tracker import METHODS, ModelTracker
from rates.curves.interpolation import Floats
from rates.dates.instants import DAY_NS
from rates.errors import DataError, UsageError
from rates.instruments import RateFuture
from rates.models.base import Model
from rates.models.equilibrium import Vasicek
from rates.models.gaussian import simple_adjustment
from rates.models.hjm import HumpedHjm
from rates.models.hull_white import HoLee, HullWhite, TwoFactorHullWhite
from rates.models.registry import (
    MODEL_NAMES,
    ModelKind,
    Parameters,
    make_model,
    model_name,
    parameter_names,
)
from rates.models.smile import SmileModel
from scanner.model_study.closes import DayClose
from scanner.model_study.packs import CONTRACTS_A_PACK, Contract, ObservedPacks
from scanner.user_code import load_model

BENCHMARK = "zero"  # No adjustment at all.
FIT_LIFE_DAYS = 35  # A model whose last good fit is older than this has no figure.

# Their exponents are σ² times a function of the dates, so one table serves every day's σ.
_SCALED = (HoLee, HullWhite, TwoFactorHullWhite, HumpedHjm)


class Contender(NamedTuple):
    """Holds a model and one method of calibration. `label` is unique in a study."""

    label: str
    model: str
    calibration: str
    kind: ModelKind
    parameters: Parameters


@dataclass
class Forecast:
    """Holds a contender's figure and sigma for each observed pack, or NaN if there is none.

    Attributes:
        unfitted: The reason why the fit failed, on the latest day that had no fit.
        refusal: The model's reason for refusing the first pack that it could not price.
        stale_days: The days on which the fit had failed, so that an earlier fit stood in.
        latest: The model as it stood on the last day with a fit.
    """

    contender: Contender
    model_bp: Floats
    sigma: Floats
    unfitted: str = ""
    refusal: str = ""
    stale_days: int = 0
    latest: Model | None = None


def contenders(
    sample: RateFuture, models: Sequence[str], calibrations: Sequence[str], parameters: Parameters
) -> list[Contender]:
    """Pair each model with each calibration that can fit the model.

    With no `models`, all the built-in models are used.

    Raises:
        UsageError: A name is unknown, a named model has no calibration, or no model takes a
            parameter.
    """
    methods = list(dict.fromkeys(calibrations))
    if unknown := [each for each in methods if each not in METHODS]:
        raise UsageError(f"Unknown calibration {unknown[0]!r}. Choose from {', '.join(METHODS)}.")
    kinds = {source: load_model(source) for source in dict.fromkeys(models or MODEL_NAMES)}
    uses = Counter([BENCHMARK, *map(model_name, kinds.values())])
    found = []
    for source, kind in kinds.items():
        name = model_name(kind) if uses[model_name(kind)] == 1 else source
        own, refusals = _own_parameters(kind, parameters), []
        make_model(kind, own)
        for method in methods:
            try:
                ModelTracker(sample.currency, kind, own, method)
            except UsageError as error:
                refusals.append(error)
            else:
                label = name if len(methods) == 1 else f"{name} ({method})"
                found.append(Contender(label, name, method, kind, own))
        if models and len(refusals) == len(methods):
            raise refusals[0]
    if unused := [key for key in parameters if all(key not in c.parameters for c in found)]:
        raise UsageError(f"None of the models has a parameter {unused[0]!r}. Leave it out.")
    return found


def with_own_options(contender: Contender) -> Contender:
    """Return the contender, calibrated to listed options if its model is `smile`."""
    is_smile = contender.kind == SMILE_MODEL
    return contender._replace(calibration=LISTED_OPTIONS_METHOD) if is_smile else contender


def _own_parameters(kind: ModelKind, parameters: Parameters) -> Parameters:
    names = set(parameter_names(kind))
    if kind == HoLee().name:
        names.remove("mean_reversion")  # This model holds the field at zero.
    return {key: value for key, value in parameters.items() if key in names}


def forecast(
    contender: Contender, sample: RateFuture, closes: Iterable[DayClose], packs: ObservedPacks
) -> Forecast:
    """Price each day's packs, before the calibration has seen that day.

    Args:
        contender: The model and its calibration.
        sample: A contract of the root.
        closes: All the days in order, as indexed by the packs' column `close`.
        packs: The packs to price. Days before the first pack are used only for calibration.
    """
    frame = packs.frame
    result = Forecast(contender, np.full(len(frame), np.nan), np.full(len(frame), np.nan))
    tracker = ModelTracker(
        sample.currency, contender.kind, contender.parameters, contender.calibration
    )
    # A fit that would be too old by the first day need not be made.
    tracker.defer_fits(frame["date"].iloc[0].value - (FIT_LIFE_DAYS + 5) * DAY_NS)
    rows_by_close = frame.groupby("close").indices
    price = _Pricer(sample)
    for number, close in enumerate(closes):
        if (rows := rows_by_close.get(number)) is not None:
            if reason := _unfitted(tracker, close.time_ns):
                result.unfitted = reason
            else:
                result.sigma[rows], result.latest = tracker.sigma, tracker.model
                result.stale_days += not tracker.last_fit.ok
                for row in map(int, rows):
                    try:
                        total = sum(price(tracker.model, packs.contracts[row]))
                        result.model_bp[row] = 1e4 * total / CONTRACTS_A_PACK
                    except (UsageError, DataError) as error:
                        result.refusal = result.refusal or f"{close.day}: {error}"
        tracker.observe(close.time_ns, close.quotes)
    # A method that never saw its quotes has not yet said which it lacks.
    if result.latest is None and not tracker.ready and not tracker.refit().ok:
        result.unfitted = _unfitted(tracker, 0)
    return result


def _unfitted(tracker: ModelTracker, now_ns: int) -> str:
    """Return why the tracker's model cannot be used, or nothing if the model can be used."""
    fit = tracker.last_fit
    if not tracker.ready:
        return fit.message.removesuffix(" sigma is still assumed.")
    age_ns = now_ns - (fit.time_ns or -math.inf)
    if tracker.variance_error and age_ns > FIT_LIFE_DAYS * DAY_NS:
        return f"The last good fit is over {FIT_LIFE_DAYS} days old."
    return ""


class _Pricer:
    """Gives the same result as `Model.adjustment`, but reuses a Gaussian model's integrals."""

    def __init__(self, sample: RateFuture) -> None:
        self._sample = sample
        self._model: Model | None = None
        self._unit: HullWhite | TwoFactorHullWhite | HumpedHjm | None = None
        self._exponents: dict[tuple[float, float], float] = {}

    def __call__(self, model: Model, contracts: list[Contract]) -> Iterator[float]:
        if model is not self._model:
            self._model, unit = model, _unit_model(model)
            if unit != self._unit:
                self._unit, self._exponents = unit, {}
        if self._unit is None:
            compounding = self._sample.compounding
            yield from (model.adjustment(*each, compounding) for each in contracts)
            return
        scale, compounded = (model.short_rate_sigma / UNIT_SIGMA) ** 2, self._sample.compounded
        for rate, t1, t2, accrual in contracts:
            if (exponent := self._exponents.get((t1, t2))) is None:
                exponent = self._unit.exponent(t1, t2, compounded=compounded)
                self._exponents[t1, t2] = exponent
            yield simple_adjustment(rate, accrual, scale * exponent)


def _unit_model(model: Model) -> HullWhite | TwoFactorHullWhite | HumpedHjm | None:
    if is_hull_white_in_disguise(model) or (type(model) is SmileModel and model.gaussian):
        model = model.dynamics
    # A subclass may price in its own way, and a step's level does not scale with sigma.
    if not isinstance(model, _SCALED) or type(model) not in _SCALED:
        return None
    has_steps = isinstance(model, HullWhite) and model.steps
    return None if has_steps else replace(model, sigma=UNIT_SIGMA)


def is_hull_white_in_disguise(model: Model | None) -> bool:
    """Return whether a model is Vasicek with no levels of its own, which prices as Hull-White."""
    return type(model) is Vasicek and model.short_rate is None and model.long_run_mean is None
