"""Which quotes belong on which curve, and which give way when two cover the same dates."""

from collections.abc import Iterable, Mapping
from datetime import date
from functools import cache
from itertools import compress
from operator import itemgetter

import numpy as np

from rates.compiling import compiled_when_called
from rates.conventions import CURRENCIES, FUTURES, INDICES, find_index, future_on, index_spec
from rates.conventions.currency import OpenEnum
from rates.curves.algebra import order_of
from rates.curves.loops import Flags, Ordinals
from rates.curves.quote_legs import QuoteLegs, quote_legs
from rates.dates.value_dates import Currency
from rates.errors import DataError
from rates.instruments import (
    ImmFra,
    Instrument,
    OvernightFixing,
    ParSwap,
    RateFuture,
    RollingFra,
    TermFixing,
    TreasuryYield,
)

# Nodes closer than this turn a small disagreement between two quotes into a wild forward rate.
_CLASH_DAYS = 20
# A future with less than this to run magnifies its price step into the rate for the days left.
_SHORTEST_STUB_DAYS = 14
_SPOT_DAYS = 7
_MOST_DAYS = 10**7  # More than lie between any two dates.

_DATED = RateFuture | ImmFra
_KINDS = ("term", "overnight")
_MONTHLY_RANK = 2  # After the quarterly futures, which cover most of their dates.
_PRECEDENCE = {TermFixing: 0, RateFuture: 1, ImmFra: 3, RollingFra: 4, ParSwap: 5, TreasuryYield: 5}


class CurveName(OpenEnum):
    """Names a curve. Each currency has a three-month term curve and an overnight curve.

    A secondary overnight index has a curve of its own, such as `usd-effr`.
    """

    USD_TERM = "usd-term"
    USD_OVERNIGHT = "usd-overnight"
    EUR_TERM = "eur-term"
    EUR_OVERNIGHT = "eur-overnight"
    TREASURY = "treasury"

    @classmethod
    def knows(cls, value: str) -> bool:
        code, _, kind = value.partition("-")
        index = f"{code}.{kind}".upper()
        is_secondary = index in INDICES and _curve_of_index(index) == value
        return value.islower() and code.upper() in CURRENCIES and (kind in _KINDS or is_secondary)

    @property
    def currency(self) -> Currency:
        return _currency_of(self)

    @property
    def is_overnight(self) -> bool:
        return self is not CurveName.TREASURY and not self.endswith("-term")

    @property
    def rate_index(self) -> str | None:
        """Return the symbol of the index that the curve projects, such as USD.SOFR, if any."""
        if self is CurveName.TREASURY:
            return None
        if self[4:] in _KINDS:
            return find_index(self.currency, overnight=self.is_overnight)
        return self.upper().replace("-", ".")

    @classmethod
    def of_index(cls, index: str) -> "CurveName":
        """Return the name of the curve that projects an index of the table of indices."""
        return cls(_curve_of_index(index))

    @classmethod
    def of(cls, currency: Currency, *, overnight: bool) -> "CurveName":
        return _curve_name(currency, overnight)


def _curve_of_index(index: str) -> str:
    code, _, name = index.partition(".")
    spec = INDICES[index]
    return f"{code}-{name if spec.secondary else spec.kind}".lower()


@cache
def _curve_name(currency: Currency, overnight: bool) -> CurveName:
    return CurveName(f"{currency.lower()}-{'overnight' if overnight else 'term'}")


@cache
def _currency_of(name: CurveName) -> Currency:
    return TreasuryYield.currency if name is CurveName.TREASURY else Currency(name[:3].upper())


def wanted_quotes(name: CurveName, *, futures: bool) -> str:
    """Return examples of the quotes that make a curve, for an error message."""
    if name is CurveName.TREASURY:
        return "UST.PAR.10Y or UST.ZERO.10Y"
    if name[4:] not in _KINDS:
        roots = [root for root, spec in FUTURES.items() if spec.index == name.rate_index]
        return f"{' or '.join(roots)} futures".strip()
    currency, root = name.currency, future_on(name.currency, overnight=name.is_overnight)
    if name.is_overnight:
        quotes = f"{currency}.OIS.1Y" + (f" or {currency}.OIS.M2027" if root else "")
    else:
        index, _ = index_spec(currency, overnight=False)
        quotes = f"{index}.3M, {currency}.FRA.3X6 or {currency}.SWAP.2Y"
    return quotes + (f", or {FUTURES[root].label or root} futures" if futures and root else "")


@cache
def curve_of(instrument: Instrument) -> CurveName | None:
    """Return the name of the curve that an instrument is an input of, or None.

    Term fixings and FRAs of other lengths than three months carry a tenor basis, and are on no
    curve.
    """
    match instrument:
        case ParSwap():
            return CurveName.of(instrument.currency, overnight=instrument.overnight)
        case TreasuryYield():
            return CurveName.TREASURY
        case RateFuture():
            return CurveName.of_index(instrument.spec.index)
        case ImmFra():
            return curve_of(instrument.future)
        case OvernightFixing():
            return CurveName.of_index(instrument.symbol)
        case TermFixing() if instrument.tenor.months == 3:
            return CurveName.of(instrument.currency, overnight=False)
        case RollingFra() if instrument.end_months - instrument.start_months == 3:
            return CurveName.of(instrument.currency, overnight=False)
    return None


def select_inputs(
    name: CurveName,
    as_of: date,
    available: Iterable[Instrument],
    *,
    futures: bool,
    fixings_percent: Mapping[date, float],
) -> dict[Instrument, QuoteLegs]:
    """Return the instruments from which to build a curve, each with its dates.

    The three-month fixing comes first, then futures, IMM FRAs, rolling FRAs and swaps. A quote
    gives way if it ends close to one already taken, or inside the period of a future or FRA of a
    kind that comes before it. The result does not depend on the order of `available`.
    """
    candidates: list[tuple[int, date, str, Instrument, QuoteLegs]] = []
    overnight = None
    for instrument in available:
        if curve_of(instrument) is not name or (isinstance(instrument, RateFuture) and not futures):
            continue
        if isinstance(instrument, OvernightFixing):
            overnight = instrument
        elif legs := usable_legs(instrument, as_of, fixings_percent):
            candidates.append((rank_of(instrument), legs.end, instrument.symbol, instrument, legs))
    if not candidates:
        raise DataError(
            f"There are no quotes for the {name} curve on {as_of}. "
            f"Ingest some such as {wanted_quotes(name, futures=futures)}."
        )

    candidates.sort(key=itemgetter(0, 1, 2))
    terms = [
        (rank, (legs.start - as_of).days, (end - as_of).days) for rank, end, *_, legs in candidates
    ]
    is_clear = clear_of_clashes(*np.array(terms).T.copy())
    chosen = {instrument: legs for *_, instrument, legs in compress(candidates, is_clear.tolist())}

    # One night's rate is noisy, so it only anchors a curve that has no other start.
    if overnight and all((legs.start - as_of).days > _SPOT_DAYS for legs in chosen.values()):
        chosen[overnight] = quote_legs(overnight, as_of, fixings_percent)
    return chosen


def rank_of(instrument: Instrument) -> int:
    """Return a quote's place in the order in which kinds are taken, from 0."""
    is_monthly = isinstance(instrument, RateFuture) and instrument.months == 1
    return _MONTHLY_RANK if is_monthly else _PRECEDENCE[type(instrument)]


@compiled_when_called
def clear_of_clashes(ranks: Ordinals, starts: Ordinals, ends: Ordinals) -> Flags:
    """Return whether each quote is taken, given its days from today. A negative rank never is."""
    keys, is_taken = np.zeros(len(ranks)), np.zeros(len(ranks), np.bool_)
    for quote in range(len(ranks)):
        keys[quote] = ranks[quote] * _MOST_DAYS + ends[quote]
    for quote in order_of(keys):
        end, is_clear = ends[quote], ranks[quote] >= 0
        margin = min(_CLASH_DAYS, end // 4 + 1)
        for other in range(len(ranks)):
            inside = ranks[other] < ranks[quote] and starts[other] < end < ends[other]
            is_clear &= not (is_taken[other] and (inside or abs(end - ends[other]) < margin))
        is_taken[quote] = is_clear
    return is_taken


def usable_legs(
    instrument: Instrument, as_of: date, fixings_percent: Mapping[date, float]
) -> QuoteLegs | None:
    try:
        legs = quote_legs(instrument, as_of, fixings_percent)
    except DataError:  # It has expired, or its quarter has begun and the fixings are not there.
        return None
    if isinstance(instrument, _DATED) and (legs.end - as_of).days < _SHORTEST_STUB_DAYS:
        return None
    return legs
