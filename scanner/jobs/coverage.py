"""Which scanners and strategies a set of symbols can feed, and what each still lacks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from rates.dates.instants import DAY_NS, midnight_ns, trade_date
from rates.instruments import (
    ArrearsSpread,
    FxForward,
    FxFuture,
    FxSpot,
    ImmFra,
    Instrument,
    ParSwap,
    RateFuture,
    RollingFra,
    TreasuryYield,
    parse_symbol,
)

Market = frozenset[Instrument]

_READY = 10
_SPOT_START = ("EURUSD", "USD.LIBOR.3M", "EUR.EURIBOR.3M")


@dataclass(frozen=True)
class Coverage:
    """`lacks` is whole sentences. It is empty when ready, but for data that is optional."""

    name: str
    ready: bool
    lacks: str


def coverage(spans: Mapping[str, tuple[int, int]]) -> list[Coverage]:
    """`spans` gives each symbol's first and last time. Legs must be quoted at the same time."""
    moments = list(_moments(spans)) or [(date.min, frozenset())]
    result = []
    for name, check in _CHECKS.items():
        # The moment that came closest says what is missing.
        progress, lacks = max((check(*moment) for moment in moments), key=lambda found: found[0])
        result.append(Coverage(name, progress >= _READY, lacks))
    return result


def _moments(spans: Mapping[str, tuple[int, int]]) -> Iterator[tuple[date, Market]]:
    """What is quoted, at each time when something may have become possible."""
    # Daily values are hours apart, so a symbol counts for a day after its last tick.
    lives = {parse_symbol(name): (first, last + DAY_NS) for name, (first, last) in spans.items()}
    times = {time_ns for span in spans.values() for time_ns in span}
    # A tenor reaches further each day, so it covers a period best just before that starts.
    futures = (future for future in lives if isinstance(future, RateFuture))
    times |= {midnight_ns(future.period.start) - 7 * DAY_NS for future in futures}
    for time_ns in sorted(times):
        quoted = frozenset(one for one, (start, end) in lives.items() if start <= time_ns <= end)
        yield trade_date(time_ns), quoted


def _futures_parity(day: date, market: Market, *, tradable: bool) -> tuple[int, str]:
    dollars = [one for one in market if isinstance(one, RateFuture) and one.root != "ER"]
    forwards = [one.value_date(day) for one in market if isinstance(one, FxForward)]
    deliveries = [one.delivery_date for one in market if isinstance(one, FxFuture)]
    has_forwards = bool(forwards) and FxSpot() in market
    nodes = [FxSpot().value_date(day), *forwards] if has_forwards else deliveries
    fx = "an FX curve (EURUSD with forward points or outrights, or 6E futures)"
    if not dollars:
        also = "" if nodes else f", and {fx}"
        return bool(nodes), f"Needs a dollar future (ED or SR3){also}, quoted at the same time."
    if not nodes:
        return 2, f"Needs {fx}, quoted at the same time as a dollar future."
    euribors = [RateFuture("ER", one.year, one.month) for one in dollars]
    covered = [e for e in euribors if min(nodes) <= e.period.start and e.period.end <= max(nodes)]
    if not covered:
        source = "FX forwards" if has_forwards else "6E contracts"
        return 3, (
            f"The {source} quoted at any one time cover no rate contract's period, and the FX "
            "curve is not extrapolated. Needs forward points, outrights or 6E contracts on both "
            "sides of a dollar future's three months."
        )
    rolling = any(isinstance(one, RollingFra) and one.currency == "EUR" for one in market)
    has_fra = rolling or any(ImmFra(euribor) in market for euribor in covered)
    if not market.isdisjoint(covered) or (has_fra and not tradable):
        return _READY, ""
    example = min(covered, key=lambda euribor: (euribor.month % 3 > 0, euribor.period)).symbol
    other = "" if tradable else ", or a euro FRA"
    return 4, f"Needs the Euribor future of a dollar future's month, such as {example}{other}."


def _parity(day: date, market: Market) -> tuple[int, str]:
    symbols = {one.symbol for one in market}
    missing = [symbol for symbol in _SPOT_START if symbol not in symbols]
    if symbols.isdisjoint({"EURUSD.3M", "EURUSD.3M.PTS"}):
        missing.append("EURUSD.3M.PTS")
    progress, lacks = _futures_parity(day, market, tradable=False)
    if not missing or progress >= _READY:
        return _READY, ""
    if len(missing) <= 2 and progress < 2:
        return 1, f"{lacks} Or, for the spot-start rate: {' and '.join(missing)}."
    return progress, lacks


def _basis(day: date, market: Market) -> tuple[int, str]:
    futures = sorted((one for one in market if isinstance(one, RateFuture)), key=repr)
    if not futures:
        return 0, "Needs a rate future (ED, SR3 or ER), with FRAs, swaps or OIS of its kind."
    for future in futures:
        if ImmFra(future) in market or any(_on_curve_of(future, one) for one in market):
            return _READY, ""
    curves = {
        "ED": "USD.FRA or USD.SWAP rates for ED",
        "SR3": "USD.OIS rates for SR3",
        "ER": "EUR.FRA or EUR.SWAP rates for ER",
    }
    wanted = [curves[root] for root in dict.fromkeys(future.root for future in futures)]
    return len(wanted), f"Needs {', or '.join(wanted)}, quoted at the same time as the futures."


def _on_curve_of(future: RateFuture, quote: Instrument) -> bool:
    if not isinstance(quote, RollingFra | ParSwap) or quote.currency != future.currency:
        return False
    return future.compounded == (isinstance(quote, ParSwap) and quote.overnight)


def _arrears(day: date, market: Market) -> tuple[int, str]:
    found = {
        "USD.LIBOR.12M": parse_symbol("USD.LIBOR.12M") in market,
        "USD.SWAP rates": any(one.symbol.startswith("USD.SWAP.") for one in market),
    }
    progress, lacks = _all_of(found)
    if progress < _READY:
        return progress, lacks
    if any(isinstance(one, ArrearsSpread) for one in market):
        return _READY + 1, ""
    return _READY, "With no USD.ARREARS quotes it is a what-if, on an assumed spread."


def _bond_gamma(day: date, market: Market) -> tuple[int, str]:
    years = [one.tenor.years for one in market if isinstance(one, TreasuryYield)]
    progress, lacks = _all_of(
        {
            "a 30-year Treasury yield (UST.PAR.30Y)": max(years, default=0) >= 30,
            "a short Treasury yield (such as UST.PAR.2Y)": min(years, default=30) <= 5,
        }
    )
    if progress < _READY:
        return progress, lacks
    if 10 in years:
        return _READY + 1, ""
    return (
        _READY,
        "With no UST.PAR.10Y, the default hedge's price is interpolated, and may flatter.",
    )


def _all_of(found: dict[str, bool]) -> tuple[int, str]:
    if missing := [name for name, present in found.items() if not present]:
        when = ", quoted at the same time as the rest" if any(found.values()) else ""
        return sum(found.values()), f"Needs {' and '.join(missing)}{when}."
    return _READY, ""


# Each check says how far one moment's quotes get, and what would come next.
_CHECKS: dict[str, Callable[[date, Market], tuple[int, str]]] = {
    "parity": _parity,
    "basis": _basis,
    "implied-euribor": lambda day, market: _futures_parity(day, market, tradable=True),
    "ed-fra-basis": _basis,
    "libor-in-arrears": _arrears,
    "bond-gamma": _bond_gamma,
}
