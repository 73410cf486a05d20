"""Says, at a run's end, why a scanner, a contract or a strategy stayed idle."""

from rates.dates.instants import trade_date
from rates.instruments import RateFuture
from scanner.data_checks.coverage import (
    NoSignal,
    Spans,
    by_reason,
    contracts_with_no_signal,
    scanner_coverage,
    strategy_coverage,
)
from scanner.engine.engine import Engine
from scanner.signals.registry import BUILT_IN_SCANNERS

_NEVER_TOGETHER = "The quotes that it is compared with never came on the same trade date."


def say_what_is_missing(engine: Engine) -> None:
    rows = engine.scanners.rows
    counts = rows.records["statistics"]["count"] + rows.records["statistics"]["blocked_count"]
    compared = {
        (spec.scanner, spec.legs[0].instrument.symbol)
        for spec, count in zip(rows.specs, counts, strict=False)
        if count
    }
    idle = [
        runner.account.name for runner in engine.runners if not runner.account.ledger.fill_count
    ]
    # A backtest speaks only of the scanners that the user asked for.
    scanners = [
        scanner
        for scanner in engine.scanners.by_name.values()
        if not (engine.runners and type(scanner) in BUILT_IN_SCANNERS)
    ]
    quoted = frozenset(engine.book.instruments)
    first_day = min((f.period.start for f in quoted if isinstance(f, RateFuture)), default=None)
    day = first_day or trade_date(engine.last_tick_ns)
    silent = {
        (scanner.name, contract.symbol)
        for scanner in scanners
        for contract in scanner.obstacles(day, quoted)
    } - compared
    idle_scanners = [each for each in scanners if each.name not in {name for name, _ in compared}]
    if not (idle or idle_scanners or silent):
        return
    spans = engine.book.spans()
    found = scanner_coverage(spans, idle_scanners) if idle_scanners else []
    of_strategies = [each for each in strategy_coverage(spans) if each.name in idle] if idle else []
    found += of_strategies
    lines = [f"{each.name}: {each.lacks}" for each in found if not each.ready]
    lacks = {each.name: each.lacks for each in of_strategies if not each.ready}
    for runner in engine.runners:
        if runner.account.name in lacks:
            runner.why_no_trade = f"{runner.why_no_trade} {lacks[runner.account.name]}".strip()
    explained = {each.name for each in found if not each.ready}
    known = contracts_with_no_signal(spans, scanners) if silent else []
    for line in lines + by_reason(_reasons(silent, known, explained, spans)):
        engine.log.event("missing", line)


def _reasons(
    silent: set[tuple[str, str]], known: list[NoSignal], explained: set[str], spans: Spans
) -> list[NoSignal]:
    """Return why each contract had no signal: a reason from `data`, or one only a replay shows."""
    rest = silent - {(each.scanner, each.contract) for each in known}
    return [each for each in known if (each.scanner, each.contract) in silent] + [
        NoSignal(scanner, contract, _NEVER_TOGETHER)
        for scanner, contract in sorted(rest)
        if scanner not in explained and contract in spans
    ]
