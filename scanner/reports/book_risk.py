"""A book's value and risk as a report."""

from dataclasses import replace

import pandas as pd

from scanner.desk.book_risk import DAY_CAUSES, WORST_DAY, BookRisk
from scanner.desk.ladders import LADDERS
from scanner.reports.document import (
    Block,
    Chart,
    Headline,
    Report,
    Series,
    Table,
    Text,
    frame_table,
    section,
)
from scanner.results.units import Unit, amount, counted

_NAME = {"name": ("Position", Unit.TEXT)}
_VALUES = {
    "quantity": ("Quantity", Unit.WHOLE),
    "mark": ("Mark", Unit.FINE),
    "value": ("Value", Unit.WHOLE),
    "pnl": ("P&L", Unit.WHOLE),
}
_DAY = {"day_pnl": ("Day", Unit.WHOLE)} | {
    cause: ("Vol" if cause == "volatility" else cause.capitalize(), Unit.WHOLE)
    for cause in DAY_CAUSES
}
_RISKS = {
    "dv01": ("DV01", Unit.WHOLE),
    "gamma": ("Gamma", Unit.DECIMAL),
    "vega": ("Vega", Unit.WHOLE),
    "var": ("VaR 99%", Unit.WHOLE),
    "model_risk": ("Model risk", Unit.WHOLE),
}
_TERMS = {
    "place": ("From", Unit.TEXT),
    "label": ("Label", Unit.TEXT),
    "trade_date": ("Traded", Unit.DATE),
    "start": ("Start", Unit.DATE),
    "end": ("End", Unit.DATE),
    "quantity": ("Quantity", Unit.WHOLE),
    "price": ("Price", Unit.FINE),
    "problem": ("Problem", Unit.TEXT),
}


def risk_report(risk: BookRisk) -> Report:
    totals, money, positions = risk.totals, risk.currency, risk.positions
    names = [_name(place, row) for place, row in enumerate(positions.itertuples(), 1)]
    named = positions.assign(name=names)
    since = f" The day counts from the close of {risk.since}." * bool(risk.since)
    flags = ["SIMULATED DATA"] * risk.simulated
    flags += [f"{counted(len(risk.problems), 'row')} left out"] * bool(risk.problems)
    return Report(
        "Book risk",
        f"{counted(len(positions), 'position')} at {risk.as_of:%Y-%m-%d %H:%M} UTC, in {money}."
        + since,
        flags,
        [
            Headline(f"P&L, {money}", totals["pnl"], Unit.WHOLE, "since the trades"),
            Headline("Day", totals["day_pnl"], Unit.WHOLE),
            Headline("DV01", totals["dv01"], Unit.WHOLE, "gain from a fall of 1 bp"),
            Headline("VaR 99%", totals["var"], Unit.WHOLE, "one day"),
            Headline("Margin", totals["margin"], Unit.WHOLE, "an estimate"),
        ],
        [
            *section("Summary", Text(_summary(risk)), Text(risk.problems, "Rows left out")),
            *section(
                "Positions",
                _with_total("Positions", named, _VALUES, totals),
                _with_total("The day's P&L", named, _DAY, totals),
                replace(
                    _with_total("Risk", named, _RISKS, totals),
                    note="DV01 is the gain from a fall of 1 bp, gamma its rise with each further "
                    "one, and vega the gain from 1 bp more normal volatility.",
                ),
                *_options(risk, names),
                frame_table("Terms", named, _NAME | _TERMS, lookup=True),
            ),
            *section("Ladders", *(b for each in LADDERS for b in _ladder(risk, each, names))),
            *section("Scenarios", *_scenarios(risk, names)),
            *section("Value at risk", *_value_at_risk(risk)),
            *section("Margin", _margins(risk)),
            *section("Notes", Text(risk.notes, notes=True)),
        ],
        positions,
    )


def _name(place: int, row: tuple[object, ...]) -> str:
    symbol, end = getattr(row, "symbol"), getattr(row, "end")  # noqa: B009
    return f"{place} {symbol}" + ("" if pd.isna(end) else f" {end:%b%y}")


def _summary(risk: BookRisk) -> list[str]:
    def money(name: str) -> str:
        return amount(round(risk.totals[name]), risk.currency)

    day = "" if pd.isna(risk.totals["day_pnl"]) else f", and {money('day_pnl')} on the day"
    var = "" if pd.isna(risk.totals["var"]) else f", its value at risk {money('var')}"
    if pd.isna(risk.totals["pnl"]):
        return []
    return [
        f"The book has made {money('pnl')} since its trades, with a model risk of "
        f"{money('model_risk')}{day}.",
        f"Its DV01 is {money('dv01')}{var}, and its margin about {money('margin')}.",
    ]


def _with_total(
    title: str, named: pd.DataFrame, columns: dict[str, tuple[str, Unit]], totals: dict[str, float]
) -> Table:
    table = frame_table(title, named, _NAME | columns, total=True)
    return replace(table, rows=[*table.rows, ("Book", *map(totals.get, columns))])


def _options(risk: BookRisk, names: list[str]) -> list[Block]:
    if risk.options.empty:
        return []
    named = risk.options.assign(name=[names[place - 1] for place in risk.options["position"]])
    columns = {
        "normal_bp": ("Vol, bp", Unit.DECIMAL),
        "delta": ("Delta", Unit.DECIMAL),
        "futures": ("As futures", Unit.DECIMAL),
        "theta": ("Theta", Unit.WHOLE),
    }
    note = "Delta is that of one option, and theta the position's gain from a calendar day."
    return [frame_table("Listed options", named, _NAME | columns, note=note)]


def _by_position(title: str, figures: pd.DataFrame, names: list[str]) -> Table:
    rows = [(name, *row) for name, row in zip(names, figures.to_numpy().tolist(), strict=True)]
    headings = ["Position", *map(str, figures.columns)]
    return Table(title, headings, rows, [Unit.TEXT] + [Unit.WHOLE] * figures.shape[1], lookup=True)


def _ladder(risk: BookRisk, ladder: str, names: list[str]) -> list[Block]:
    is_own = (risk.ladders["ladder"] == ladder).to_numpy()
    rungs = risk.ladders[is_own]
    if ladder != LADDERS[0] and list(rungs["bucket"]) == list(risk.ladder["bucket"]):
        return []  # No curve has buckets of this kind.
    if rungs["curve"].nunique() > 1:
        rungs = rungs.assign(bucket=rungs["curve"] + " " + rungs["bucket"])
    columns = {
        "bucket": ("Bucket", Unit.TEXT),
        "dv01": ("DV01", Unit.WHOLE),
        "hedge_quantity": ("To flatten", Unit.WHOLE),
        "hedge": ("Of", Unit.TEXT),
    }
    shown = rungs[(rungs["dv01"].abs() >= 0.5) | (rungs["hedge_quantity"].abs() > 0)]
    if shown.empty:
        return []
    note = "A positive trade buys a future or a bond, or pays fixed." * (ladder == LADDERS[0])
    table = frame_table(f"By {ladder}", shown, columns, total=True, whole=True, note=note)
    bars = Series("DV01", rungs.set_index("bucket")["dv01"], "bars")
    own = risk.position_ladders.loc[:, is_own].set_axis(rungs["bucket"], axis=1)
    return [
        Chart(f"DV01 by {ladder}", risk.currency, [bars]),
        replace(table, rows=[*table.rows, ("Book", rungs["dv01"].sum(), None, "")]),
        _by_position(f"Positions by {ladder}", own[shown["bucket"]], names),
    ]


def _scenarios(risk: BookRisk, names: list[str]) -> list[Block]:
    if risk.ladders.empty:
        return []
    is_worst = risk.scenarios["kind"] == WORST_DAY
    scenarios = risk.scenarios.assign(
        scenario=risk.scenarios["scenario"].mask(is_worst, lambda s: s + ", one of the worst")
    )
    columns = {"scenario": ("Scenario", Unit.TEXT), "pnl": ("P&L", Unit.WHOLE)}
    return [
        frame_table("Scenarios", scenarios, columns, shaded=1, whole=True),
        _by_position("Positions by scenario", risk.position_scenarios, names),
    ]


def _value_at_risk(risk: BookRisk) -> list[Block]:
    if risk.var["var"].isna().all():
        return []
    columns = {
        "level": ("Level", Unit.SHARE),
        "var": ("VaR", Unit.WHOLE),
        "expected_shortfall": ("Expected shortfall", Unit.WHOLE),
    }
    days = risk.history["day"]
    note = f"Losses in a day, from the {len(days):,} moves of {days.iloc[0]} to {days.iloc[-1]}."
    gains = Series("Book", risk.history["pnl"].set_axis(pd.to_datetime(days)), "bars")
    return [
        frame_table("Value at risk", risk.var, columns, note=note),
        Chart("Today's book under each stored day's move", risk.currency, [gains]),
    ]


def _margins(risk: BookRisk) -> Table:
    columns = {
        "currency": ("Market", Unit.TEXT),
        "no_offsets": ("No offsets", Unit.WHOLE),
        "futures": ("Futures", Unit.WHOLE),
        "swaps": ("Swaps", Unit.WHOLE),
        "margin": ("Together", Unit.WHOLE),
    }
    note = "An estimate, and no clearing house's own figure. Bonds and FX swaps carry none."
    return frame_table("Margin", risk.margins, columns, note=note)
