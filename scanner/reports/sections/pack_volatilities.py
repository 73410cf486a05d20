"""Each pack's implied volatility, beside the options' and the realised one."""

import pandas as pd

from scanner.model_study.volatilities import REALISED_DAYS
from scanner.reports.document import Table, frame_table
from scanner.results.units import Unit

_SIGMAS = {"implied_sigma": "Implied", "options_sigma": "Options", "realised_sigma": "Realised"}
_COLUMNS = {
    "pack": ("Pack", Unit.TEXT),
    "days": ("Days", Unit.WHOLE),
    "futures": ("Futures", Unit.TEXT),
    "observed_bp": ("Observed, bp", Unit.DECIMAL),
    "options_bp": ("By options, bp", Unit.DECIMAL),
} | {key: (heading, Unit.WHOLE) for key, heading in _SIGMAS.items()}


def pack_volatilities_table(packs: pd.DataFrame) -> Table:
    """Return a table of the packs' volatilities, with the columns that the frame has."""
    note = (
        "Volatilities are in bp a year. Implied is the Ho-Lee volatility that gives the pack's "
        "adjustment against swaps, and Options the one that gives its adjustment from the smiles. "
        f"Realised is of the pack's own price over {REALISED_DAYS} days."
    ) + " Each is a median." * ("days" in packs)
    in_bp = packs.assign(**{key: 1e4 * packs[key] for key in _SIGMAS}).astype({"pack": str})
    columns = {key: column for key, column in _COLUMNS.items() if key in packs}
    return frame_table("Volatility by pack", in_bp, columns, note=note)
