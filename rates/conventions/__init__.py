"""Market conventions as tables: currencies, indices, futures, pairs, exchanges, central banks.

All other code reads these tables, and a missing entry is an error. docs/guides/conventions.md
describes the columns, and `rates.user_conventions` adds a user's own rows.
"""

from rates.conventions.currency import Currency, currencies
from rates.conventions.specs import (
    BankSpec,
    CalendarSpec,
    CurrencySpec,
    ExchangeSpec,
    FutureSpec,
    FxFutureSpec,
    IndexSpec,
    PairSpec,
)
from rates.conventions.tables import (
    BANKS,
    CALENDARS,
    CURRENCIES,
    DEFAULT_FX_FUTURE,
    DEFAULT_PAIR,
    EXCHANGES,
    FUTURES,
    FX_FUTURES,
    INDICES,
    PAIRS,
    VEHICLE_CURRENCY,
    conversion_pairs,
    find_index,
    future_on,
    index_spec,
    pip_scale,
)

__all__ = [
    "BANKS",
    "CALENDARS",
    "CURRENCIES",
    "DEFAULT_FX_FUTURE",
    "DEFAULT_PAIR",
    "EXCHANGES",
    "FUTURES",
    "FX_FUTURES",
    "INDICES",
    "PAIRS",
    "VEHICLE_CURRENCY",
    "BankSpec",
    "CalendarSpec",
    "Currency",
    "CurrencySpec",
    "ExchangeSpec",
    "FutureSpec",
    "FxFutureSpec",
    "IndexSpec",
    "PairSpec",
    "conversion_pairs",
    "currencies",
    "find_index",
    "future_on",
    "index_spec",
    "pip_scale",
]
