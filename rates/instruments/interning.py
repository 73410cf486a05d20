"""One object for each instrument, so that a lookup is quick and dates are worked out once."""

from dataclasses import fields
from functools import cache
from typing import Any

from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency

_BY_FIELDS: dict[tuple[Any, ...], Any] = {}


class _OneOfEach(type):
    @cache  # noqa: B019 - Instruments are few, and are meant to be kept.
    def __call__(cls, *arguments: Any, **named: Any) -> Any:
        given = super().__call__(*arguments, **named)
        values = tuple(_plain(getattr(given, each.name), each.type) for each in fields(given))
        return _BY_FIELDS.setdefault((cls, values), super().__call__(*values))


class Interned(metaclass=_OneOfEach):
    """Makes instances with equal fields the same object, even after unpickling.

    A subclass must be a frozen dataclass with `eq=False`.
    """

    def __reduce__(self: Any) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(getattr(self, each.name) for each in fields(self))


def _plain(value: Any, kind: Any) -> Any:
    """Return a field's value as its declared type.

    All callers share the object, so a caller's "USD" or 6.0 must not reach the other callers.
    """
    if kind is Tenor:
        return Tenor(_plain(value.months, int), _plain(value.weeks, int))
    return kind(value) if kind in (int, bool, Currency) and kind(value) == value else value
