"""What the product codes and strikes of CME's own files stand for."""

from rates.conventions import EXCHANGES, FUTURES, FX_FUTURES
from rates.conventions.options import SeriesSpec, series_named

EXCHANGE, CME_EURIBOR = "CME", "EB"

_CLEARING_CODES = {"GE": "ED", "FF": "ZQ", "41": "ZQ", "EC": "6E", "BP": "6B", CME_EURIBOR: "ER"}
_OPTION_CODES = {"ZE": "GE", **{f"E{years}": f"GE{years}" for years in "02345"}}
_FINEST_STRIKE = 0.0625


def future_root(code: str) -> str | None:
    """Return our root for a future's code. Other vendors' roots mean other products here."""
    spec = FUTURES.get(code) or FX_FUTURES.get(code)
    exchange = spec and (EXCHANGES[spec.exchange].part_of or spec.exchange)
    return _CLEARING_CODES.get(code) or (code if exchange == EXCHANGE else None)


def option_series(code: str) -> tuple[str, SeriesSpec] | None:
    """Return the future's root and the series of an option's code."""
    own = _OPTION_CODES.get(code, code)
    found = series_named(own)
    return found if found and future_root(found[0]) and found[1].vendor_roots[0] == own else None


def strike_of(text: str) -> float | None:
    """Return the strike that is printed with no point and cut short: 9812 means 98.125."""
    digits = text.replace(".", "")
    if not digits.isdecimal() or len(digits) < 3:
        return None
    decimals = len(digits) - (3 if digits[0] == "1" else 2)
    printed = int(digits) / 10**decimals
    strike = round(printed / _FINEST_STRIKE) * _FINEST_STRIKE
    return strike if abs(strike - printed) < 10.0**-decimals else None
