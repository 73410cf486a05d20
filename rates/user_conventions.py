"""The check of a user's own conventions, and their addition to the tables of this process."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from datetime import time
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import TypeAdapter, ValidationError

from rates import conventions
from rates.conventions import (
    BANKS,
    CURRENCIES,
    EXCHANGES,
    FUTURES,
    FX_FUTURES,
    INDICES,
    PAIRS,
    BankSpec,
    CalendarSpec,
    FutureSpec,
    FxFutureSpec,
    IndexSpec,
    PairSpec,
    find_index,
)
from rates.conventions.options import LISTED_OPTIONS, OptionSpec
from rates.conventions.specs import ListedSpec
from rates.conventions.tables import ConventionTable
from rates.conventions.trading import MATCHING_RULES, SESSIONS, MatchingSpec, SessionSpec
from rates.dates.calendars import BUILT_IN_CALENDARS, calendar_named
from rates.errors import UsageError

# By table name, the rows by their names, each a mapping of column to value.
Definitions = Mapping[str, Mapping[str, Mapping[str, Any]]]

_ROOT = "[A-Z0-9]{1,6}", "one to six capitals or digits"
# Each table, its row's class and the form of a row's name. A row may refer only to earlier ones.
_TABLES: tuple[tuple[ConventionTable[Any], type, tuple[str, str]], ...] = (
    (conventions.CALENDARS, CalendarSpec, (r"\w+", "letters and digits")),
    (CURRENCIES, conventions.CurrencySpec, ("[A-Z]{3}", "three capitals")),
    (BANKS, BankSpec, (r"\w+", "letters and digits")),
    (INDICES, IndexSpec, (r"[A-Z]{3}\.[A-Z][A-Z0-9]*", 'quoted and in capitals, as "CAD.CORRA"')),
    (EXCHANGES, conventions.ExchangeSpec, (r"\w+", "letters and digits")),
    (MATCHING_RULES, MatchingSpec, (r"\w+", "letters and digits")),
    (SESSIONS, SessionSpec, (r"\w+", "letters and digits")),
    (FUTURES, FutureSpec, _ROOT),
    (LISTED_OPTIONS, OptionSpec, _ROOT),
    (PAIRS, PairSpec, ("[A-Z]{6}", "two currencies, as USDCAD")),
    (FX_FUTURES, FxFutureSpec, _ROOT),
)
TABLE_NAMES = tuple(table.name for table, _, _ in _TABLES)

_OPTIONAL_CALENDARS = ("payment_calendar", "trading_calendar")
_POSITIVE = (
    "per_dollar point_value tick near_tick final_tick earlier_tick rounding pip lowest "
    "swap_fixed_months bloomberg_scale strike_step"
)
_NOT_NEGATIVE = "fee margin near_months spot_days last_trade_days effective_days effective_weekday "
_NOT_NEGATIVE += "time_exponent least_lots"
_OTHER_SYMBOLS = ("FRA", "OIS", "SWAP", "CAPVOL", "SWAPTION", "ARREARS", "TERM", "OVERNIGHT")


def define_conventions(definitions: Definitions) -> None:
    """Add currencies, indices, futures, pairs, exchanges, banks or calendars.

    If any row is wrong, no row is added.

    Args:
        definitions: The tables of docs/guides/conventions.md, in the form that `tomllib` returns.

    Raises:
        UsageError: A row is incomplete or wrong, or its name already means something else.
    """
    if unknown := sorted(definitions.keys() - TABLE_NAMES):
        raise UsageError(f"There is no table {unknown[0]!r}. Choose {', '.join(TABLE_NAMES)}.")
    added: list[tuple[ConventionTable[Any], str]] = []
    try:
        for table, kind, (form, described) in _TABLES:
            rows = definitions.get(table.name, {})
            if not isinstance(rows, Mapping):
                raise UsageError(f"{table.name} must hold tables, as in [{table.name}.NAME].")
            for name, row in rows.items():
                try:
                    if not re.fullmatch(form, name):
                        raise UsageError(f"Its name must be {described}.")
                    if (spec := _parsed(kind, row)) != table.get(name):
                        _check(table, name, spec)
                        table[name] = spec
                        added.append((table, name))
                except UsageError as error:
                    raise UsageError(f"[{table.name}.{name}]: {error}") from None
    except UsageError:
        for table, name in added:
            del table[name]
        calendar_named.cache_clear()
        raise


def user_conventions() -> dict[str, dict[str, dict[str, Any]]]:
    """Return the rows that users have added, as JSON for `define_conventions`."""
    return {
        table.name: {
            name: _adapter(kind).dump_python(spec, mode="json", exclude_defaults=True)
            for name, spec in table.items()
            if name not in table.built_in
        }
        for table, kind, _ in _TABLES
        if len(table) > len(table.built_in)
    }


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _parsed(kind: type, row: object) -> Any:
    columns = [field.name for field in fields(kind)]
    if not isinstance(row, Mapping):
        raise UsageError(f"It must be a table of {', '.join(columns)}.")
    if unknown := sorted(row.keys() - columns):
        raise UsageError(f"It has no column {unknown[0]!r}. They are {', '.join(columns)}.")
    try:
        spec = _adapter(kind).validate_python(dict(row))
    except ValidationError as failure:
        error = failure.errors()[0]
        column = error["loc"][0]
        if error["type"] == "missing":
            raise UsageError(f"It needs {column}.") from None
        raise UsageError(f"{column} cannot be {error['input']!r}. {error['msg']}.") from None
    for column, given in row.items():
        # pydantic would read 1155 as seconds after midnight.
        value = getattr(spec, column)
        if isinstance(value, time) and (value.tzinfo or not isinstance(given, str | time)):
            raise UsageError(f'{column} cannot be {given!r}. Write a local time as "11:55".')
    return spec


def _check(table: ConventionTable[Any], name: str, spec: Any) -> None:
    if name in table or (isinstance(spec, CalendarSpec) and name in BUILT_IN_CALENDARS):
        raise UsageError("It is already defined otherwise. Give it another name.")
    for column, value in vars(spec).items():
        if value is None:
            continue
        if column in _POSITIVE.split() and not 0 < value < float("inf"):
            raise UsageError(f"{column} must be above zero.")
        if column in _NOT_NEGATIVE.split() and not 0 <= value < float("inf"):
            raise UsageError(f"{column} must not be below zero.")
        if column.endswith("calendar") and (value or column not in _OPTIONAL_CALENDARS):
            calendar_named(value)
        if column == "like" and value:
            calendar_named(value)
        if column == "zone":
            _check_zone(value)
    if fault := next(_faults(name, spec), ""):
        raise UsageError(fault)


def _check_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UsageError(f"There is no time zone {name!r}. Write one as Europe/London.") from None


def _faults(name: str, spec: object) -> Iterator[str]:
    """Yield each way in which a row conflicts with others, and raise if it names a missing row."""
    if isinstance(spec, ListedSpec):
        EXCHANGES[spec.exchange], MATCHING_RULES[spec.matching]
        if spec.session:
            SESSIONS[spec.session]
        listed: Mapping[str, ListedSpec] = {**FUTURES, **FX_FUTURES}
        taken = {each for root, other in listed.items() for each in (root, *other.vendor_roots)}
        for root in (name, *spec.vendor_roots):
            if root in taken:
                yield f"The root {root} is another contract's."
            if not re.fullmatch(_ROOT[0], root):
                yield f"The root {root!r} must be {_ROOT[1]}."
    match spec:
        case IndexSpec():
            currency, _, own_name = name.partition(".")
            CURRENCIES[currency]
            other = find_index(currency, overnight=spec.kind == "overnight")
            if other and not spec.secondary:
                yield f"A currency has one main {spec.kind} index, and {currency} has {other}."
            if spec.kind == "term" and (spec.bank or spec.secondary):
                yield "bank and secondary are for overnight rates alone."
            if spec.bank:
                BANKS[spec.bank]
            if own_name in _OTHER_SYMBOLS:
                yield f"{name} already starts other symbols."
        case BankSpec():
            if (spec.effective_weekday or 0) > 4:
                yield "effective_weekday must be from 0 for Monday to 4 for Friday."
            if any(change.announced.tzinfo is None for change in spec.changes):
                yield "Write each announced time with its zone, as 2020-03-03T15:00:00Z."
        case FutureSpec():
            if (INDICES[spec.index].kind == "term") != (spec.accrual == "simple"):
                yield "accrual must be simple on a term rate, or else compounded or averaged."
            if spec.accrual == "simple" and spec.period == "month":
                yield "A future on a term rate is for a quarter."
            for root, future in FUTURES.items():
                if (future.index, future.period) == (spec.index, spec.period):
                    yield f"An index has one future a {spec.period}, and {spec.index} has {root}."
            if spec.converts_to:
                yield "converts_to is for the Eurodollar alone, whose terms are built in."
        case OptionSpec():
            if FUTURES[name].period != "quarter":
                yield "Options are on quarterly futures."
        case PairSpec():
            CURRENCIES[name[:3]], CURRENCIES[name[3:]]
            if name[:3] == name[3:]:
                yield "It must be of two different currencies."
            if not spec.highest > spec.lowest:
                yield "highest must be above lowest."
        case FxFutureSpec():
            PAIRS[spec.pair]
            for root in (root for root, other in FX_FUTURES.items() if other.pair == spec.pair):
                yield f"A pair has one future, and {spec.pair} has {root}."
