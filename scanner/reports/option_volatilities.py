"""The volatilities of listed options, as a report."""

from collections.abc import Iterator

import pandas as pd

from scanner.model_study.option_volatilities import OptionVolatilities
from scanner.reports.document import Chart, Report, Series, Table, Text, frame_table, section
from scanner.reports.sections.pack_volatilities import pack_volatilities_table
from scanner.results.units import Unit, counted

VOLATILITY = "Normal volatility, bp a year"
_EXPIRIES = {
    "underlying": ("Future", Unit.TEXT),
    "expiry": ("Expiry", Unit.DATE),
    "kind": ("Kind", Unit.TEXT),
    "forward": ("Price", Unit.FINE),
    "atm_normal_bp": ("ATM", Unit.DECIMAL),
    "whole_smile_bp": ("Whole", Unit.WHOLE),
    "quoted_share": ("Quoted", Unit.SHARE),
    "skewness": ("Skew", Unit.DECIMAL),
    "error_bp": ("Miss", Unit.DECIMAL),
}
_STRIKES = {
    "symbol": ("Option", Unit.TEXT),
    "premium": ("Premium", Unit.FINE),
    "smile_premium": ("By smile", Unit.FINE),
    "normal_bp": ("Volatility", Unit.DECIMAL),
    "smile_bp": ("Smile", Unit.DECIMAL),
}
_LEFT_OUT = {"symbol": ("Option", Unit.TEXT), "reason": ("Why", Unit.TEXT)}
_EXPIRIES_NOTE = (
    "ATM is the normal volatility at the money, in bp a year. Whole gives the variance of the "
    "whole smile, and Quoted is the share of that between the quoted strikes. Skew is the rate's "
    "skewness. Miss is the fit's error, in bp of premium."
)


def vols_report(result: OptionVolatilities) -> Report:
    expiries = result.expiries
    return Report(
        "Volatilities of listed options",
        f"As of {result.as_of:%Y-%m-%d %H:%M} UTC. {counted(len(expiries), 'expiry', 'expiries')}, "
        f"fitted to {counted(int(expiries['options'].sum()), 'premium')}.",
        ["SIMULATED DATA"] * result.simulated,
        [],
        [
            *section("Notes", Text(result.notes)),
            *section(
                "Smiles",
                Chart("Smile", VOLATILITY, list(_smiles(result)), "Strike", unit=Unit.DECIMAL),
                strikes_table(result.strikes, lookup=True),
            ),
            *section(
                "By expiry",
                _term_structure(expiries),
                frame_table("By expiry", expiries, _EXPIRIES, note=_EXPIRIES_NOTE, whole=True),
            ),
            *section("Volatility by pack", pack_volatilities_table(result.packs)),
            *section("Left out", frame_table("Left out", result.left_out, _LEFT_OUT, whole=True)),
        ],
        result.strikes.round(6).astype({"expiry": "date32[pyarrow]"}),
    )


def strikes_table(strikes: pd.DataFrame, *, lookup: bool) -> Table:
    note = (
        "A premium with no volatility beside it is bad, or has too little time value to show one."
    )
    return frame_table("By strike", strikes, _STRIKES, note=note, lookup=lookup, whole=True)


def smile_chart_rows(result: OptionVolatilities) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each expiry's name and its options within the fitted strikes.

    The fullest expiry comes first.
    """
    by_expiry = result.strikes.groupby(["underlying", "expiry"])
    for row in result.expiries.sort_values("options", ascending=False, kind="stable").itertuples():
        own = by_expiry.get_group((row.underlying, row.expiry))
        fitted = own.dropna()["strike"]
        name = f"{row.underlying}.{row.expiry:%Y%m%d}"
        yield name, own[own["strike"].between(fitted.min(), fitted.max())]


def _smiles(result: OptionVolatilities) -> Iterator[Series]:
    for name, rows in smile_chart_rows(result):
        own = rows.set_index("strike")
        yield Series("Fitted", own.loc[~own.index.duplicated(), "smile_bp"], "total", name)
        for side in "call", "put":
            quoted = own.loc[own["type"] == side, "normal_bp"].dropna()
            yield Series(f"{side.title()}s", quoted, "points", name)


def _term_structure(expiries: pd.DataFrame) -> Chart:
    series = [
        Series(
            str(kind).capitalize(), own.set_index("years")["atm_normal_bp"].sort_index(), "points"
        )
        for kind, own in expiries.groupby("kind")
    ]
    return Chart("At the money", VOLATILITY, series, "Years to expiry", unit=Unit.DECIMAL)
