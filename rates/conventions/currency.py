"""Currency codes, as an enumeration that grows with the table of currencies."""

from enum import StrEnum
from typing import Any, Self

from rates.conventions.tables import CURRENCIES


class OpenEnum(StrEnum):
    """Extends an enumeration with a member, made on first use, for any value it `knows`."""

    @classmethod
    def knows(cls, value: str) -> bool:
        raise NotImplementedError

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, str) or not cls.knows(value):
            return None
        member = str.__new__(cls, value)
        member._name_, member._value_ = value.upper().replace("-", "_"), value
        cls._value2member_map_[value] = member
        return member

    def __reduce_ex__(self, protocol: Any) -> tuple[type, tuple[str]]:
        return type(self), (self.value,)


class Currency(OpenEnum):
    """Names a currency of the table, as in `Currency("USD")`.

    `currencies` lists all the currencies.
    """

    USD = "USD"
    EUR = "EUR"
    GBP = "GBP"

    @classmethod
    def knows(cls, value: str) -> bool:
        return value in CURRENCIES


def currencies() -> list[Currency]:
    """Return every currency of the table, the built-in ones first."""
    return [Currency(code) for code in CURRENCIES]
