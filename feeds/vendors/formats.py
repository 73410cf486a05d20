"""The table of formats, and the choice of a format for each file."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

from feeds.reading.layout import Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable
from feeds.vendors import (
    any_table,
    barchart,
    bloomberg,
    central_banks,
    cme_settlements,
    cme_trades,
    contracts,
    curve_sheets,
    databento,
    dukascopy,
    fred,
    histdata,
    lseg,
    new_york_fed,
    ore,
    own_ticks,
    treasury,
    truefx,
    volatility_grids,
)
from feeds.vendors.columns import NoDatesError
from feeds.vendors.one_day.dating import day_of, with_dates
from rates.errors import UsageError


class Format(Protocol):
    def matches(self, table: InputTable) -> bool: ...

    def layout(self, table: InputTable, options: ReadOptions) -> Layout: ...


# The first that matches is taken.
FORMATS: dict[str, Format] = {
    "databento": databento,
    "cme-settlements": cme_settlements,
    "cme-trades": cme_trades,
    "lseg": lseg,
    "nyfed": new_york_fed,
    "ore": ore,
    "volatility-grid": volatility_grids,
    "curve-sheet": curve_sheets,
    "contracts": contracts,
    "ticks": own_ticks,
    "bloomberg": bloomberg,
    "barchart": barchart,
    "dukascopy": dukascopy,
    "truefx": truefx,
    "histdata": histdata,
    "treasury": treasury,
    "central-bank": central_banks,
    "fred": fred,
    "table": any_table,
}
_ONE_DAY = ("volatility-grid", "curve-sheet")  # These find their own day and root.


def check_format(name: str | None) -> None:
    if name is not None and name not in FORMATS:
        raise UsageError(
            f"Unknown format {name!r}. Use one of {', '.join(FORMATS)}, or FILE.py:Class."
        )


def choose_format(
    table: InputTable, options: ReadOptions, formats: Mapping[str, Format]
) -> tuple[str, Layout]:
    """Return the name and layout of the format that the user named, or else the first to match."""
    name = _format_of(table, options, formats)
    try:
        return name, formats[name].layout(table, options)
    except NoDatesError as error:
        day = day_of(table, options)
        # A session's clock times may run past midnight, so only the user can vouch for one day.
        if day is None or (error.has_clock and day.date != options.day):
            raise
    dated = with_dates(table, day.date)
    name = _format_of(dated, options, {n: f for n, f in formats.items() if n not in _ONE_DAY})
    layout = formats[name].layout(dated, options)
    return name, replace(
        layout,
        table=layout.table or dated,
        note="; ".join(filter(None, (day.note, layout.note))),
        warnings=[*layout.warnings, *filter(None, [day.warning])],
    )


def _format_of(table: InputTable, options: ReadOptions, formats: Mapping[str, Format]) -> str:
    if options.format:
        return options.format
    name = next(name for name in formats if formats[name].matches(table))
    if options.root and (name not in _ONE_DAY or options.columns):
        return "contracts"
    # Columns named by the user make it a plain table, with no vendor's assumptions.
    if options.columns:
        return "contracts" if name == "contracts" and "symbol" not in options.columns else "table"
    return name
