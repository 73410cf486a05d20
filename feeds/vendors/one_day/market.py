"""Works out the currency and the index of quotes that are named only by a tenor or a month."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath

from feeds.fields.tickers import Skip, resolve_ticker, root_named
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable
from feeds.vendors.one_day.dating import folder_day
from rates.conventions import CURRENCIES, FUTURES, INDICES

_CURRENCY_WORDS = {"DOLLAR": "USD", "EURO": "EUR", "STERLING": "GBP", "EONIA": "EUR"}
_INDEX_WORDS = {"FEDFUNDS": "USD.EFFR", "ESTER": "EUR.ESTR", "€STR": "EUR.ESTR"}
# A sheet of one of these must not pass for another currency's, though we may have no row for it.
_OTHER_CURRENCIES = frozenset(
    {
        *(
            "JPY",
            "CHF",
            "CAD",
            "AUD",
            "NZD",
            "SEK",
            "NOK",
            "DKK",
            "PLN",
            "CZK",
            "HUF",
            "ZAR",
            "MXN",
        ),
        *("BRL", "CNY", "CNH", "HKD", "SGD", "KRW", "INR", "YEN", "TONA", "SARON", "CORRA"),
    }
)


@dataclass(frozen=True)
class SheetMarket:
    """Holds a sheet's currency, with the index and futures' root if just one is named."""

    currency: str
    index: str | None = None
    root: str | None = None
    warning: str | None = None  # If the file itself does not name the market.

    def future_root(self, months: int | None, day: date) -> str | None:
        """Return the one root that a future of so many months can have on a day, or None."""
        period = {1: "month", 3: "quarter"}.get(months or 0)
        if self.root and period in (None, FUTURES[self.root].period):
            return self.root
        by_terms = {
            (spec.index, spec.period): root
            for root, spec in reversed(FUTURES.items())
            if spec.currency == self.currency
            and self.index in (None, spec.index)
            and period in (None, spec.period)
            and spec.first_listed <= day <= INDICES[spec.index].last_fixing
        }
        return next(iter(by_terms.values())) if len(by_terms) == 1 else None


def market_of(
    table: InputTable,
    options: ReadOptions,
    titles: Iterable[str] = (),
    *,
    currency_only: bool = False,
) -> SheetMarket | None:
    """Return the market that the words nearest to a table's quotes name.

    `titles` are nearest, then the sheet, the file's name, and so on. Words further off can only add
    an index or a root in the same currency.
    """
    found: SheetMarket | None = None
    for words, warning in _clues(table, options, titles):
        currencies, indices, roots = _named(words)
        if found is None and len(currencies) > 1 and not (options.currency or options.root):
            return None
        if len(currencies) != 1 or (found and {found.currency} != currencies):
            continue
        found = found or SheetMarket(currencies.pop(), warning=warning)
        if currency_only or (not found.index and len(indices) > 1):
            break
        if indices and (found.index is None or {found.index} == indices):
            root = found.root or (roots.pop() if len(roots) == 1 else None)
            said = found.warning if found.index else found.warning or warning
            found = SheetMarket(found.currency, indices.pop(), root, said)
    return found if found and found.currency in CURRENCIES else None


def own_name(table: InputTable) -> str:
    """Return the name of the table's file and sheet, without its folders."""
    return PurePosixPath(table.name.replace("\\", "/")).name


def _clues(
    table: InputTable, options: ReadOptions, titles: Iterable[str]
) -> Iterator[tuple[list[str], str | None]]:
    around = table.surroundings
    for title in titles:
        yield [title], None
    yield [options.root or "", options.currency or ""], None
    yield [cell for row in table.top for cell in row], None
    yield [own_name(table)], None
    yield [cell for rows in around.other_sheets for row in rows for cell in row], None
    yield list(around.folders[-1:]), "the name of its folder"
    if folder_day(table, options):  # One day's screens belong together, as other files need not.
        yield list(around.neighbours()), "the names of the files beside it"


def _named(cells: list[str]) -> tuple[set[str], set[str], set[str]]:
    """Return the currencies, indices and roots that some cells mention."""
    cells = [cell for cell in set(cells) if re.search("[A-Za-z]{2}", cell)]
    text = re.sub(r"FED(?:ERAL)?[ _-]?FUNDS?", "FEDFUNDS", " ".join(cells).upper())
    words = {*re.findall("[A-Z€]+", text), *re.findall("[A-Z0-9]+", text)}
    words |= {word.removesuffix("S") for word in words if len(word) > 4}
    roots = {root for root, spec in FUTURES.items() if root in words}
    for meaning in map(resolve_ticker, cells):
        if not isinstance(meaning, Skip):
            roots |= {getattr(meaning, "root", str(meaning)[:-5])} & FUTURES.keys()
    roots |= {root_named(word) or "" for word in words if len(word) > 2} & FUTURES.keys()
    indices = {FUTURES[root].index for root in roots}
    indices |= {spec.index for spec in FUTURES.values() if spec.label.upper() in words}
    indices |= {_INDEX_WORDS[word] for word in words & _INDEX_WORDS.keys()}
    currencies = words & (CURRENCIES.keys() | _OTHER_CURRENCIES)
    currencies |= {_CURRENCY_WORDS[word] for word in words & _CURRENCY_WORDS.keys()}
    # LIBOR had many currencies, so the index's name does not overrule one that is given.
    named = {index for index in INDICES if index[4:] in words}
    indices |= {index for index in named if not currencies or index[:3] in currencies}
    return currencies | {index[:3] for index in indices}, indices, roots
