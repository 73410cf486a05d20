"""The volatilities of the stored listed options."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from feeds.fields.tickers import root_named
from rates.conventions.options import LISTED_OPTIONS
from rates.curves import curve_of
from rates.dates.instants import DAY_NS, trade_date
from rates.errors import DataError, UsageError
from rates.instruments import Instrument, ListedOption, RateFuture, parse_symbol
from rates.pricing.option_chains import SESSION_NS, Chains, ExpirySmile, fit_chains
from scanner.api.calibrate import last_quote_times
from scanner.api.hourly_quotes import by_hour
from scanner.configuration import span_ns
from scanner.engine.instants import whole_instants
from scanner.model_study.closes import day_closes
from scanner.model_study.option_volatilities import (
    OptionVolatilities,
    option_volatilities,
    pack_rows,
)
from scanner.model_study.packs import sample_future
from scanner.model_study.stored_premiums import last_premiums
from scanner.model_study.volatilities import REALISED_DAYS
from scanner.reports.formats.files import check_output, write_report
from scanner.reports.option_volatilities import vols_report
from storage.database import Connection, open_database
from storage.ticks.hourly import hourly_ticks
from storage.ticks.replay import replay_batches, tick_span, tick_symbols

_STALE_NS = 5 * DAY_NS


def vols(
    root: str | None = None,
    *,
    at: str | datetime | None = None,
    output: str | Path | None = None,
    db: str | Path = "stirscan.duckdb",
) -> OptionVolatilities:
    """Return the normal volatilities of listed options by expiry and strike, with their smiles.

    Args:
        root: The futures' root, such as SR3 or ED. The default is every root that has recent option
            prices.
        at: The UTC time, where a date means that day's end. The default is the last tick's time.
        output: A .html, .xlsx or .csv file to write the volatilities to.
        db: The database file.

    Returns:
        The volatilities in basis points a year, with a row for each expiry in `expiries` and for
        each option in `strikes`.

    Raises:
        UsageError: The root or the time is wrong.
        DataError: No option up to that time has a premium from which a volatility can be implied.
        StirscanError: The database cannot be opened.
    """
    if output:
        check_output(Path(output))
    with open_database(Path(db)) as connection:
        to_ns = span_ns(None, at)[1]
        last_seen = last_quote_times(connection, None, to_ns)
        roots, notes = _chosen(root, last_seen, at)
        now_ns = to_ns or max(last_seen.values()) + 1
        instruments = [parse_symbol(each) for each in tick_symbols(connection)]
        smiles, left_out = list[ExpirySmile](), dict[ListedOption, str]()
        packs, simulated = [], False
        for name, last_ns in roots.items():
            span = last_ns - 2 * SESSION_NS, min(last_ns + SESSION_NS, now_ns)
            found = last_premiums(
                name, instruments, whole_instants(replay_batches(connection, *span))
            )
            chains = fit_chains(found.premiums, found.futures)
            smiles += chains.smiles.values()
            left_out |= chains.left_out | found.crossed
            packs += _packs(connection, name, chains, last_ns, span[1]) if chains.smiles else []
            simulated |= tick_span(connection, *span).simulated
            if now_ns - last_ns > _STALE_NS:
                days = (now_ns - last_ns) // DAY_NS
                notes.append(f"The last {name} options are {days:,} days old.")
    if not smiles:
        examples = [f"{each.symbol} is left out: {why}." for each, why in left_out.items()]
        raise DataError(
            "No option has a premium that shows a volatility. "
            + next(iter(examples), "Each has expired, lacks a bid or an ask, or has no time value.")
        )
    result = option_volatilities(smiles, left_out, packs, notes, simulated=simulated)
    if output:
        write_report(vols_report(result), Path(output))
    return result


def _chosen(
    named: str | None, last_seen: dict[Instrument, int], at: object
) -> tuple[dict[str, int], list[str]]:
    """Return the time of each wanted root's last option, and a note on each outdated root."""
    root = root_named(named) if named else None
    if named and root not in LISTED_OPTIONS:
        raise UsageError(f"No options are listed on {named!r}. Choose {', '.join(LISTED_OPTIONS)}.")
    stored: dict[str, int] = {}
    for each, last_ns in last_seen.items():
        if isinstance(each, ListedOption):
            stored[each.root] = max(last_ns, stored.get(each.root, last_ns))
    if not stored or (root and root not in stored):
        others = f"There are some on {', '.join(stored)}." if stored else ""
        raise DataError(
            f"There are no options{f' on {root}' * bool(root)}{f' up to {at}' * bool(at)}. "
            + (others or "Ingest some with their futures, such as SR3Z2026.20261211.C96.25.")
        )
    if root:
        return {root: stored[root]}, []
    recent = {each: ns for each, ns in stored.items() if ns >= max(stored.values()) - _STALE_NS}
    older = [each for each in stored if each not in recent]
    return recent, [f"The {each} options are older. --root {each} shows them." for each in older]


def _packs(
    connection: Connection, root: str, chains: Chains, last_ns: int, to_ns: int
) -> list[tuple[Any, ...]]:
    try:
        sample = sample_future(root)
    except UsageError:  # A root of the user's own may have no packs.
        return []
    wanted = {
        at: each.symbol
        for at, each in enumerate(map(parse_symbol, tick_symbols(connection)))
        if (each.root == root if isinstance(each, RateFuture) else curve_of(each))
    }
    ticks = hourly_ticks(connection, last_ns - (REALISED_DAYS + 7) * DAY_NS, to_ns, wanted)
    if not len(ticks.time_ns):
        return []
    ticks = ticks._replace(instrument=np.searchsorted([*wanted], ticks.instrument).astype(np.int32))
    closes = day_closes(by_hour([*wanted.values()], [ticks]), sample.currency)
    return pack_rows(sample, chains, [each for each in closes if each.day <= trade_date(last_ns)])
