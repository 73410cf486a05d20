"""The JSON of `risk` and of `sheet`."""

from typing import Any

from rates.dates.instants import iso_utc
from scanner.desk.book_risk import BookRisk
from scanner.desk.morning_sheet import Sheet
from scanner.views.tables import records


def risk_document(risk: BookRisk) -> dict[str, Any]:
    tables = ("positions", "ladder", "ladders", "scenarios", "margins", "options")
    return {
        "as_of": iso_utc(risk.as_of.value),
        "since": risk.since,
        "currency": risk.currency,
        **risk.totals,
        **{name: records(getattr(risk, name)) for name in tables},
        "value_at_risk": records(risk.var),
        "problems": risk.problems,
        "notes": risk.notes,
        "simulated": risk.simulated,
    }


def sheet_document(sheet: Sheet) -> dict[str, Any]:
    tables = ("rows", "meetings", "convexity", "parity")
    return {
        "root": sheet.root,
        "as_of": iso_utc(sheet.as_of.value),
        "since": sheet.since,
        **{name: records(getattr(sheet, name)) for name in tables},
        "notes": sheet.notes,
        "simulated": sheet.simulated,
    }
