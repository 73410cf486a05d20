"""The view of `stirscan imports`."""

import pandas as pd
from rich.console import Console

from scanner.api.imports import RemovedImport
from scanner.views.tables import minute, plain_table


def show_imports(console: Console, imports: pd.DataFrame) -> None:
    if imports.empty:
        console.print("There are no imports. Load a file with `stirscan ingest`.")
        return
    rows = (
        (
            str(row["import"]),
            row["name"] + (" (simulated)" if row["simulated"] else ""),
            row["ticks"],
            row["duplicates"],
            minute(row["first"])[:10],
            minute(row["last"])[:10],
            minute(row["imported"])[:10],
        )
        for row in imports.to_dict("records")
    )
    table = plain_table(">Id,Name,>Ticks,>Repeats,First,Last,Imported", rows)
    for column in table.columns[2:]:
        column.no_wrap = True
    console.print(table)


def removal_warnings(removed: RemovedImport) -> list[str]:
    return [
        f"{name} also had {ticks:,} of these ticks, which were stored only once. "
        "Ingest it again to get them back."
        for name, ticks in removed.ingest_again
    ]
