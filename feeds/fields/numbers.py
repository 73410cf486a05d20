"""Parses prices and sizes, as people and spreadsheets write them."""

import re
from collections.abc import Iterable

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from feeds.tables.table import trim

Floats = npt.NDArray[np.float64]

# A cell that is not a number reads as this, so that one array tells good, missing (NaN) and bad.
BAD = np.inf

_MISSING = re.compile(r"#N/?A.*|#NV|N/?A|N\.A\.?|ND|NULL|NONE|<NA>|\\N|\.|-+|", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_DASHES = str.maketrans("−–—‐‑’", "-----'")


def decimal_mark(prices: Iterable[str]) -> str | None:
    """Return the decimal mark, which is the last point or comma in most of the prices.

    No price that we read runs to thousands without a decimal mark. The result is None if no price
    has a point or a comma.
    """
    marks = [match[1] for cell in prices if (match := re.search(r"([.,])\d+\D*$", cell))]
    return max(".,", key=marks.count) if marks else None


def parse_numbers(
    column: pa.Array, mark: str | None, *, is_size: bool = False, nan_is_bad: bool = False
) -> Floats:
    """Return a column as floats, with NaN for a missing value and BAD for a bad number.

    A number is bad if it cannot be parsed or is not finite.
    """
    if pa.types.is_timestamp(column.type):
        return np.full(len(column), BAD)
    if not pa.types.is_string(column.type) or mark != ",":
        try:
            values: Floats = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            pass
        else:
            if np.count_nonzero(np.isfinite(values)) + column.null_count == len(values):
                return values
            bad = np.isinf(values)
            if nan_is_bad:
                bad |= np.isnan(values) & column.is_valid().to_numpy(zero_copy_only=False)
            return np.where(bad, BAD, values)
    encoded = column.fill_null("").dictionary_encode()
    cells = encoded.dictionary.to_pylist()
    parsed = np.array([_number(cell, mark, is_size, nan_is_bad) for cell in cells], np.float64)
    return parsed.take(np.asarray(encoded.indices))


def _number(cell: str, mark: str | None, is_size: bool, nan_is_bad: bool) -> float:
    text = trim(cell).translate(_DASHES)
    if _MISSING.fullmatch(text) or (text.lower() == "nan" and not nan_is_bad):
        return np.nan
    # A currency sign, a percent sign, or Barchart's "s" for a settlement.
    text = re.sub(r"[$€£] ?| ?[%s$€£]$", "", text)
    if negative := re.fullmatch(r"\((.*)\)|(.*\d)-", text):
        text = f"-{negative[1] or negative[2]}"
    mark = mark or ("," if text.rfind(",") > text.rfind(".") else ".")
    whole, point, fraction = text.partition(mark)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[.,' ]\d{3})+", whole) and (point or is_size):
        whole = re.sub(r"[.,' ]", "", whole)
    if "." in whole:  # In a file of decimal commas, 95.505 could be either.
        return BAD
    text = whole + ("." if point else "") + fraction
    return float(text) if _PLAIN.fullmatch(text) and np.isfinite(float(text)) else BAD
