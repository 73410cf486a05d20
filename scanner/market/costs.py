"""Fees, and the spreads and sizes assumed for prices that come without them."""

import math

from rates.conventions import CURRENCIES
from rates.instruments import Instrument
from rates.instruments.terms import OTC_FEE
from scanner.cost_table import PRODUCTS, SHORTHANDS
from scanner.log import RunLog
from scanner.settings import Settings
from storage.assumptions import AssumptionKind
from strategies.products import Product


def fee_per_lot(instrument: object, settings: Settings) -> float:
    """Return the fee for one contract, or for a million of notional over the counter."""
    if isinstance(instrument, Instrument):
        fee = instrument.terms.fee
    elif isinstance(instrument, Product):
        fee = OTC_FEE
    else:
        raise TypeError(f"{instrument!r} is neither an instrument nor a deal, and has no fee.")
    if fee is None:
        return 0.0
    # A built-in contract has a setting of its own, which wins over its row.
    each: float = getattr(settings, f"fee_{fee.name}", fee.usual)
    return fee.contracts * each * settings.cost_multiplier


def assumed_spread(instrument: Instrument, settings: Settings) -> tuple[str, float] | None:
    """Return the setting that gives the full bid-ask width, and that width in the mid's units.

    A fixing is not traded, and gives None.
    """
    if (spread := instrument.terms.spread) is None:
        return None
    width = settings.cost_row(spread.row).at(spread.years)
    return f"costs.{spread.row}", width * spread.unit * settings.cost_multiplier


def widest_mark(instrument: Instrument) -> float:
    """Return the half spread beyond which a quote's mid is too vague to mark at."""
    spread = instrument.terms.spread
    return PRODUCTS[spread.row].very_wide * spread.unit / 2 if spread else math.inf


def default_lots(instrument: Instrument, lot_value: float, settings: Settings) -> float:
    """Return the contracts or millions that a quote with no size is good for.

    `lot_value` is what a rise of 1 in the quote is worth on a million, and matters only for FRAs,
    swaps and bonds. The settings' sizes are in dollars.
    """
    if (size := instrument.terms.size) is None:
        raise TypeError(f"{instrument.symbol} is not dealt, and has no size.")
    if size.measure == "contracts":
        return settings.default_contracts
    per_dollar = CURRENCIES[size.currency].per_dollar
    if size.measure == "millions":
        return per_dollar * settings.default_millions
    return per_dollar * settings.default_dv01 / (size.lot_dv01 or lot_value / 100)


def log_assumed_spread(instrument: Instrument, settings: Settings, log: RunLog) -> None:
    spread = instrument.terms.spread
    if spread is None or (key := f"costs.{spread.row}") in log.assumptions:
        return
    row, product = settings.cost_row(spread.row), PRODUCTS[spread.row]
    widths = [width * settings.cost_multiplier for width in row.widths]
    if len(set(widths)) > 1:
        told = ", ".join(f"{w:g} at {tenor}" for w, tenor in zip(widths, row.tenors, strict=True))
    elif SHORTHANDS[product.setting] == spread.row:
        told = f"{product.setting} = {widths[0]:g}"
    else:
        told = f"{widths[0]:g}"
    log.assume(
        key, f"Assumed bid-ask width where none is quoted: {key} = {told}.", AssumptionKind.SPREAD
    )
