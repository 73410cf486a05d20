"""The morning sheet as a report."""

import pandas as pd

from scanner.desk.morning_sheet import Sheet
from scanner.reports.document import Block, Chart, Report, Series, Table, Text, frame_table, section
from scanner.results.units import Unit

_FIGURES = {
    "change_bp": ("Change", Unit.DECIMAL),
    "z_score": ("z", Unit.DECIMAL),
    "percentile": ("Pctile", Unit.WHOLE),
    "roll_bp": ("Roll", Unit.DECIMAL),
}
_TITLES = {"calendar": "Calendars", "butterfly": "Butterflies"}


def sheet_report(sheet: Sheet) -> Report:
    rows, days = sheet.rows, len(sheet.history)
    since = f" Changes are from the close of {sheet.since}." * bool(sheet.since)
    note = (
        f"Change and roll are in bp of price. The z-score and percentile are of each place on the "
        f"strip, over {days:,} closes. Roll is the level one place nearer, less this one."
    )
    outrights = rows[rows["kind"] == "outright"]
    strips = rows[rows["kind"].isin(["pack", "bundle"])]
    return Report(
        f"{sheet.root} morning sheet",
        f"At {sheet.as_of:%Y-%m-%d %H:%M} UTC.{since}",
        ["SIMULATED DATA"] * sheet.simulated,
        [],
        [
            *section(
                "Outrights",
                _strip_chart(outrights),
                _table("Outrights", outrights, Unit.FINE, note=note),
                _history("Outrights by place", sheet, outrights, "Price", Unit.FINE),
            ),
            *(s for kind, title in _TITLES.items() for s in section(title, *_spreads(sheet, kind))),
            *section("Packs and bundles", _table("Packs and bundles", strips, Unit.FINE)),
            *section("Meetings", *_meetings(sheet)),
            *section("Convexity", *_convexity(sheet)),
            *section("Parity gaps", _parity(sheet)),
            *section("Notes", Text(sheet.notes, notes=True)),
        ],
        rows,
    )


def _table(
    title: str, rows: pd.DataFrame, unit: Unit, note: str = "", lookup: bool = False
) -> Table:
    columns = {"symbol": ("Symbol", Unit.TEXT), "level": ("Level", unit)} | _FIGURES
    return frame_table(title, rows, columns, note=note, lookup=lookup, whole=True)


def _strip_chart(outrights: pd.DataFrame) -> Chart:
    rates = 100 - outrights.set_index("symbol")["level"]
    before = rates + outrights.set_index("symbol")["change_bp"] / 100
    series = [Series("Now", rates), Series("Close before", before, "dashed")]
    return Chart("The strip", "Rate, percent", series, unit=Unit.FINE)


def _history(title: str, sheet: Sheet, rows: pd.DataFrame, label: str, unit: Unit) -> Chart | None:
    symbols = rows.sort_values("place", key=lambda place: place == 0, kind="stable")["symbol"]
    series = [Series(each, sheet.history[each], view=each, broken=True) for each in symbols]
    note = "Each day shows the contracts that then had this place on the strip."
    return Chart(title, label, series, note=note, unit=unit) if len(sheet.history) > 1 else None


def _spreads(sheet: Sheet, kind: str) -> list[Block | None]:
    rows, title = sheet.rows[sheet.rows["kind"] == kind], _TITLES[kind]
    if rows.empty:
        return []
    nearest = rows[rows["months"] == rows["months"].min()]
    scores = Series("z-score", nearest.set_index("symbol")["z_score"], "bars")
    return [
        Chart(f"{title}, z-scores", "Standard deviations", [scores], unit=Unit.DECIMAL),
        *(
            _table(f"{title}, {months}-month", own, Unit.DECIMAL, lookup=months == 6)
            for months, own in rows.groupby("months")
        ),
        _history(f"{title} by place", sheet, rows, "Basis points", Unit.DECIMAL),
    ]


def _meetings(sheet: Sheet) -> list[Block]:
    columns = {
        "decision": ("Decision", Unit.DATE),
        "step_bp": ("Move, bp", Unit.DECIMAL),
        "error_bp": ("Std error", Unit.DECIMAL),
        "total_bp": ("In all", Unit.DECIMAL),
        "rate": ("Rate after, %", Unit.FINE),
    }
    meetings = sheet.meetings.assign(total_bp=sheet.meetings["step_bp"].cumsum())
    steps = Series("Move", meetings["step_bp"].set_axis(meetings["decision"].astype(str)), "bars")
    return [
        Chart("Move priced for each meeting", "Basis points", [steps], unit=Unit.DECIMAL),
        frame_table("Meetings", meetings, columns),
    ]


def _convexity(sheet: Sheet) -> list[Block]:
    columns = {
        "symbol": ("Symbol", Unit.TEXT),
        "observed_bp": ("Observed", Unit.DECIMAL),
        "model_bp": ("Model", Unit.DECIMAL),
        "rich_bp": ("Rich by", Unit.DECIMAL),
        "model_risk_bp": ("Model risk", Unit.DECIMAL),
        "status": ("Status", Unit.TEXT),
    }
    by_symbol = sheet.convexity.set_index("symbol")
    series = [
        Series("Observed", by_symbol["observed_bp"], "points"),
        Series("Model", by_symbol["model_bp"]),
    ]
    note = "In bp. Observed is the future's rate less the swaps' forward rate."
    return [
        Chart("Convexity against the model", "Basis points", series, unit=Unit.DECIMAL),
        frame_table("Convexity", sheet.convexity, columns, note=note, whole=True),
    ]


def _parity(sheet: Sheet) -> Table:
    columns = {
        "symbol": ("Symbol", Unit.TEXT),
        "price": ("Price", Unit.FINE),
        "implied": ("Implied", Unit.FINE),
        "gap_bp": ("Gap", Unit.DECIMAL),
        "usual_bp": ("Usual", Unit.DECIMAL),
        "edge_bp": ("Edge", Unit.DECIMAL),
        "model_risk_bp": ("Risk", Unit.DECIMAL),
        "status": ("Status", Unit.TEXT),
    }
    note = "In bp. The edge is the gap's distance from its usual level, after costs."
    return frame_table("Parity gaps", sheet.parity, columns, note=note)
