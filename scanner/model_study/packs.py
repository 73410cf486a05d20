"""The observed adjustment of each pack: its futures against the forward swap on the same dates."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rates.conventions import FUTURES
from rates.curves import CurveName, FittedCurve, build_curve
from rates.curves.interpolation import Floats, as_ordinals
from rates.curves.selection import curve_of
from rates.dates.instants import years_until
from rates.dates.tenors import imm_date
from rates.dates.value_dates import days_in_year
from rates.errors import DataError, UsageError
from rates.instruments import ImmFra, Instrument, ParSwap, RateFuture, RollingFra, TermFixing
from rates.models.gaussian import compounded_exponent, term_exponent
from scanner.model_study.closes import DayClose

PACKS = ("whites", "reds", "greens", "blues", "golds")
CONTRACTS_A_PACK = 4

_NOTICE_DAYS = 2  # The whites start on the first IMM date that is further away than this.
USUAL_DAYS = 10  # A curve's input is usual if most of so many earlier days had it.
_LONGEST_NEEDED_YEARS = 10  # Longer swaps hardly bend the curve under the golds.
# By whether the index is overnight. Such a rate steps at meetings, which no spline can guess.
_WIDEST_FIRST_GAP_DAYS = {False: 400, True: 100}


class Contract(NamedTuple):
    """Holds what a model is told about one future, in the order of the model's arguments."""

    futures_rate: float
    t1: float
    t2: float
    accrual_years: float


@dataclass(frozen=True)
class ObservedPacks:
    """Holds a row of `frame`, and an item of `contracts`, for each day and pack with a figure.

    Attributes:
        frame: `close` numbers the day's close, and `years` is the mean time to the contracts'
            starts. `weighting_bp` is the part of `observed_bp` that is no convexity: a pack
            weights its quarters equally, and a swap by their discounted lengths. `sparse` says
            that the curve has too few quotes around the pack.
        contracts: The four futures.
        skipped: How many days with futures have no figure, by reason.
    """

    frame: pd.DataFrame
    contracts: list[list[Contract]]
    skipped: Counter[str]


def sample_future(root: str) -> RateFuture:
    """Return one of a root's contracts, as a sample of the terms that all of them share.

    Raises:
        UsageError: The root is not a quarterly future on an index that has swaps.
    """
    samples = {name: RateFuture(name, 2020, 3) for name in FUTURES}
    usable = {name: f for name, f in samples.items() if f.months == 3 and f.on_swap_index}
    if (future := usable.get(root.strip().upper())) is None:
        raise UsageError(
            f"A study needs quarterly futures on an index that has swaps, and {root!r} is not "
            f"one. Choose from {', '.join(usable)}."
        )
    return future


def curve_name(sample: RateFuture) -> CurveName:
    return CurveName.of(sample.currency, overnight=sample.overnight)


def is_forward_quote(instrument: Instrument, name: CurveName) -> bool:
    """Return whether an instrument gives the curve forward rates that are free of futures."""
    return isinstance(instrument, ParSwap | ImmFra | RollingFra) and curve_of(instrument) is name


def pack_futures(root: str, day: date) -> dict[str, list[RateFuture]]:
    """Return the four futures of each pack on a day, by the pack's name."""
    return {pack.name: pack.futures for pack in _strip(root, _first_quarter(day))}


def observe_packs(sample: RateFuture, closes: Iterable[DayClose], first: int = 0) -> ObservedPacks:
    """Return the packs of all days. Skipped days are counted from close number `first` on."""
    rows: list[tuple[Any, ...]] = []
    contracts: list[list[Contract]] = []
    skipped: Counter[str] = Counter()
    name, usual = curve_name(sample), _UsualInputs()
    for number, close in enumerate(closes):
        strip = _strip(sample.root, _first_quarter(close.day))
        quoted = [pack for pack in strip if all(each in close.quotes for each in pack.futures)]
        if not quoted:
            continue
        try:
            curve = _curve(name, close, usual)
        except DataError as error:
            skipped[str(error)] += number >= first
            continue
        covered = [pack for pack in quoted if pack.days[-1] <= curve.curve.last_date]
        if not covered:
            skipped["the curve ends before the packs do"] += number >= first
            continue
        sparse = list(_sparse_spans(curve, _WIDEST_FIRST_GAP_DAYS[sample.overnight]))
        for pack, swap_rate, paid in zip(covered, *_swap_rates(curve, covered), strict=True):
            is_sparse = any(pack.days[0] < end and start < pack.days[-1] for start, end in sparse)
            rows.append((number, close.day, pack.name, pack.accruals, paid, swap_rate, is_sparse))
            contracts.append([_contract(each, close) for each in pack.futures])
    columns = ["close", "date", "pack", "accruals", "ois_factors", "swap_rate", "sparse"]
    frame = pd.DataFrame(rows, columns=columns)
    return ObservedPacks(_with_figures(frame, contracts, sample), contracts, +skipped)


class _Pack(NamedTuple):
    name: str
    futures: list[RateFuture]
    days: list[date]  # The five IMM dates around its four quarters.
    accruals: list[float]


class _UsualInputs:
    """Notices a missing quote, without which the spline would take another shape for a day."""

    def __init__(self) -> None:
        self._days: deque[set[Instrument]] = deque(maxlen=USUAL_DAYS)

    def missing(self, quoted: Iterable[Instrument]) -> list[str]:
        today: set[Instrument] = {
            each
            for each in quoted
            if isinstance(each, TermFixing | ParSwap) and each.tenor.years <= _LONGEST_NEEDED_YEARS
        }
        absences = Counter(each for day in self._days for each in day - today)
        missing = [each.symbol for each, days in absences.items() if 2 * days > len(self._days)]
        self._days.append(today)
        return sorted(missing)


def _curve(name: CurveName, close: DayClose, usual: _UsualInputs) -> FittedCurve:
    """Return the day's curve, or raise a `DataError` whose text completes "no figure, as …"."""
    mids: dict[Instrument, float] = {
        key: each.mid for key, each in close.quotes.items() if not isinstance(key, RateFuture)
    }
    if not any(is_forward_quote(each, name) for each in mids):
        raise DataError("no swap or FRA was quoted")
    if missing := usual.missing(each for each in mids if curve_of(each) is name):
        raise DataError(f"{missing[0]} was missing")
    try:
        return build_curve(name, close.day, mids, interpolation="smooth")
    except DataError:
        raise DataError("no curve fits the quotes") from None


def _first_quarter(day: date) -> tuple[int, int]:
    year, month = day.year, day.month + -day.month % 3
    if (imm_date(year, month) - day).days > _NOTICE_DAYS:
        return year, month
    return year + month // 12, month % 12 + 3


@cache
def _strip(root: str, first_quarter: tuple[int, int]) -> list[_Pack]:
    first, packs = RateFuture(root, *first_quarter), []
    for year, name in enumerate(PACKS):
        futures = [first.later(12 * year + 3 * step) for step in range(CONTRACTS_A_PACK + 1)]
        days = [each.period.start for each in futures]
        accruals = [(b - a).days / days_in_year(first.currency) for a, b in pairwise(days)]
        packs.append(_Pack(name, futures[:-1], days, accruals))
    return packs


def _swap_rates(curve: FittedCurve, packs: Sequence[_Pack]) -> tuple[list[float], Floats]:
    """Return each pack's forward swap rate, and the discount factors of the swap's payments.

    The factors are NaN unless payments are discounted on a separate OIS curve.
    """
    days, shape = as_ordinals(day for pack in packs for day in pack.days), (len(packs), -1)
    factors = curve.curve.discounts(days).reshape(shape)
    is_single = curve.discount_curve is curve.curve
    paid = (factors if is_single else curve.discount_curve.discounts(days).reshape(shape))[:, 1:]
    floating = ((factors[:, :-1] / factors[:, 1:] - 1) * paid).sum(axis=1)
    rates: list[float] = (
        floating / (paid * [pack.accruals for pack in packs]).sum(axis=1)
    ).tolist()
    return rates, np.full_like(paid, np.nan) if is_single else paid


def _sparse_spans(curve: FittedCurve, widest_first_days: int) -> Iterator[tuple[date, date]]:
    """Yield the gaps between nodes that are too wide, such as 3M to 2Y or 2Y to 7Y."""
    nodes = curve.curve.grid.days
    for start, end in pairwise(nodes):
        if end - start > widest_first_days + start - nodes[0]:
            yield date.fromordinal(start), date.fromordinal(end)


def _contract(future: RateFuture, close: DayClose) -> Contract:
    start, end = future.period
    t1, t2 = years_until(close.time_ns, start), years_until(close.time_ns, end)
    return Contract(1 - close.quotes[future].mid / 100, t1, t2, future.accrual_years)


def _with_figures(
    frame: pd.DataFrame, contracts: list[list[Contract]], sample: RateFuture
) -> pd.DataFrame:
    if not contracts:
        return frame
    flat = [each for pack in contracts for each in pack]
    shape = len(contracts), CONTRACTS_A_PACK
    rates, starts, _, accruals = (np.array(each).reshape(shape) for each in zip(*flat, strict=True))
    exponent = compounded_exponent if sample.compounded else term_exponent
    exponents = np.reshape([exponent(1.0, 0.0, each.t1, each.t2) for each in flat], shape)

    # From the futures or OIS, so that no model's figure owes anything to the swaps it is judged by.
    weights, ois = (np.array(frame.pop(name).tolist()) for name in ("accruals", "ois_factors"))
    weights *= np.where(np.isnan(ois), 1 / np.cumprod(1 + weights * rates, axis=1), ois)
    weighting = rates.mean(axis=1) - np.average(rates, axis=1, weights=weights)
    observed = rates.mean(axis=1) - frame.pop("swap_rate").to_numpy()
    return frame.assign(
        date=pd.to_datetime(frame["date"]),
        pack=pd.Categorical(frame["pack"], PACKS, ordered=True),
        years=starts.mean(axis=1),
        observed_bp=observed * 1e4,
        weighting_bp=weighting * 1e4,
        implied_sigma=_implied_sigmas(observed - weighting, rates + 1 / accruals, exponents),
    )


def _implied_sigmas(adjustments: Floats, scales: Floats, exponents: Floats) -> Floats:
    """Solve mean(scale·(1 − e^(−σ²·exponent))) = adjustment. No σ explains a negative one."""
    targets = np.where(adjustments > 0, adjustments, np.nan)
    variances = np.zeros_like(targets)
    for _ in range(4):  # Newton's method, on a function that is all but linear.
        shares = -np.expm1(-variances[:, None] * exponents)
        slopes = (scales * exponents * (1 - shares)).mean(axis=1)
        variances += (targets - (scales * shares).mean(axis=1)) / slopes
    return np.sqrt(variances)
