"""Which scanners and strategies a set of symbols can feed, and what each still lacks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from rates.dates.instants import DAY_NS, midnight_ns, trade_date
from rates.instruments import (
    ArrearsSpread,
    Instrument,
    ListedOption,
    RateFuture,
    TreasuryYield,
    parse_symbol,
)
from scanner.signals.basis import BasisScanner
from scanner.signals.interface import READY, AbsentQuotes, Quoted, Scanner
from scanner.signals.options import OptionFlyScanner, OptionParityScanner
from scanner.signals.parity_coverage import parity_coverage
from scanner.signals.registry import create_scanners, naming_failures
from scanner.signals.strip import StripScanner

# A check says how far one moment's quotes get, and what would come next.
Check = Callable[[date, Quoted], tuple[int, str]]
Spans = Mapping[str, tuple[int, int]]
Moments = list[tuple[date, Quoted]]


@dataclass(frozen=True)
class Coverage:
    """Says whether a scanner or strategy has the data that it needs.

    `lacks` describes the missing data in whole sentences. If `ready` is true, `lacks` names only
    optional data.
    """

    name: str
    ready: bool
    lacks: str


@dataclass(frozen=True)
class NoSignal:
    """Says why a scanner can never give a signal for one of its contracts."""

    scanner: str
    contract: str
    reason: str


def contracts_with_no_signal(spans: Spans, scanners: Iterable[Scanner]) -> list[NoSignal]:
    """Return the contracts for which the quotes allow no signal, each with its earliest reason.

    A scanner is left out if all its contracts only lack quotes, because the scanner's coverage
    already says so.
    """
    moments, found = _moments(spans), []
    for scanner in scanners:
        reasons: dict[Instrument, str] = {}
        with naming_failures(type(scanner)):
            for moment in moments:
                for contract, reason in scanner.obstacles(*moment).items():
                    # An early moment may lack quotes that come later on the same day.
                    known = reasons.get(contract)
                    if not reason or known is None or isinstance(known, AbsentQuotes):
                        reasons[contract] = reason
        if not all(isinstance(reason, AbsentQuotes) for reason in reasons.values()):
            ordered = sorted(
                reasons, key=lambda each: (each.symbol[:-5], getattr(each, "period", 0))
            )
            found += [NoSignal(scanner.name, c.symbol, reasons[c]) for c in ordered if reasons[c]]
    return found


def by_reason(found: Iterable[NoSignal]) -> list[str]:
    """Return one line for each scanner and reason, which names its contracts."""
    groups: dict[tuple[str, str], list[str]] = {}
    for each in found:
        groups.setdefault((each.scanner, each.reason), []).append(each.contract)
    return [
        f"{scanner}: No signal for {', '.join(contracts)}. {reason}"
        for (scanner, reason), contracts in groups.items()
    ]


def coverage(spans: Spans) -> list[Coverage]:
    """Return the coverage of each built-in scanner, and then of each built-in strategy.

    `spans` gives each symbol's first and last time. Legs must be quoted at the same time.
    """
    moments = _moments(spans)
    return [*_of_scanners(create_scanners(), moments), *_of_strategies(moments)]


def scanner_coverage(spans: Spans, scanners: Iterable[Scanner]) -> list[Coverage]:
    """Return the coverage of each of these scanners."""
    return list(_of_scanners(scanners, _moments(spans)))


def strategy_coverage(spans: Spans) -> list[Coverage]:
    """Return the coverage of each built-in strategy."""
    return _of_strategies(_moments(spans))


def _of_scanners(scanners: Iterable[Scanner], moments: Moments) -> Iterator[Coverage]:
    for scanner in scanners:
        with naming_failures(type(scanner)):
            found = _closest(scanner.name, scanner.coverage, moments)
        if not scanner.is_of_options or _has_options(moments):
            yield found


def _of_strategies(moments: Moments) -> list[Coverage]:
    checks = _STRATEGY_CHECKS | (_OPTION_CHECKS if _has_options(moments) else {})
    return [_closest(name, check, moments) for name, check in checks.items()]


def _has_options(moments: Moments) -> bool:
    return any(isinstance(each, ListedOption) for _, quoted in moments for each in quoted)


def _closest(name: str, check: Check, moments: Moments) -> Coverage:
    """Return the coverage at the moment when the quotes came closest to being enough."""
    results = (check(*moment) for moment in moments or [(date.min, frozenset())])
    progress, lacks = max(results, key=lambda found: found[0])
    return Coverage(name, progress >= READY, lacks)


def _moments(spans: Spans) -> Moments:
    """Return the instruments quoted at each time when a new signal may have become possible."""
    # Daily values are hours apart, so a symbol counts for a day after its last tick.
    lives = {parse_symbol(name): (first, last + DAY_NS) for name, (first, last) in spans.items()}
    times = {time_ns for span in spans.values() for time_ns in span}
    # A tenor reaches further each day, and so covers a period best just before the period starts.
    futures = (future for future in lives if isinstance(future, RateFuture))
    times |= {midnight_ns(future.period.start) - 7 * DAY_NS for future in futures}
    moments: list[tuple[date, Quoted]] = []
    for time_ns in sorted(times):
        quoted = frozenset(one for one, (start, end) in lives.items() if start <= time_ns <= end)
        day = trade_date(time_ns)
        if moments and moments[-1][0] == day and moments[-1][1] <= quoted:
            moments.pop()  # The new moment has every quote of the previous moment.
        moments.append((day, quoted))
    return moments


def _arrears(day: date, market: Quoted) -> tuple[int, str]:
    found = {
        "USD.LIBOR.12M": parse_symbol("USD.LIBOR.12M") in market,
        "USD.SWAP rates": any(one.symbol.startswith("USD.SWAP.") for one in market),
    }
    progress, lacks = _all_of(found)
    if progress < READY:
        return progress, lacks
    if any(isinstance(one, ArrearsSpread) for one in market):
        return READY + 1, ""
    return READY, "With no USD.ARREARS quotes it is a what-if, on an assumed spread."


def _bond_gamma(day: date, market: Quoted) -> tuple[int, str]:
    years = [one.tenor.years for one in market if isinstance(one, TreasuryYield)]
    progress, lacks = _all_of(
        {
            "a 30-year Treasury yield (UST.PAR.30Y)": max(years, default=0) >= 30,
            "a short Treasury yield (such as UST.PAR.2Y)": min(years, default=30) <= 5,
        }
    )
    if progress < READY:
        return progress, lacks
    if 10 in years:
        return READY + 1, ""
    return (
        READY,
        "With no UST.PAR.10Y, the default hedge's price is interpolated, and may flatter.",
    )


def _all_of(found: dict[str, bool]) -> tuple[int, str]:
    if missing := [name for name, present in found.items() if not present]:
        when = ", quoted at the same time as the rest" if any(found.values()) else ""
        return sum(found.values()), f"Needs {' and '.join(missing)}{when}."
    return READY, ""


_STRATEGY_CHECKS: dict[str, Check] = {
    "implied-euribor": lambda day, market: parity_coverage(day, market, tradable=True),
    "ed-fra-basis": BasisScanner().coverage,
    "strip": StripScanner().coverage,
    "libor-in-arrears": _arrears,
    "bond-gamma": _bond_gamma,
}
_OPTION_CHECKS: dict[str, Check] = {
    "option-arbitrage": lambda *moment: max(
        OptionParityScanner().coverage(*moment), OptionFlyScanner().coverage(*moment)
    ),
    "pack-straddles": BasisScanner().coverage,
}
