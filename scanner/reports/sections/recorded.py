"""The figures that strategies recorded as they ran."""

from collections.abc import Collection

import pandas as pd

from scanner.reports.document import Chart, Section, Series, frame_table, section
from scanner.results.run_result import RunResult
from scanner.results.units import Unit

_MOST_CHARTS = 6  # With more names than this, one chart has a menu of them.
_COLUMNS = {
    "strategy": ("Strategy", Unit.TEXT),
    "name": ("Name", Unit.TEXT),
    "count": ("Values", Unit.WHOLE),
    "min": ("Low", Unit.FIGURE),
    "mean": ("Mean", Unit.FIGURE),
    "max": ("High", Unit.FIGURE),
    "last": ("Last", Unit.FIGURE),
}


def recorded_section(result: RunResult, charted: Collection[str] = ()) -> list[Section]:
    """Return a table of all recorded figures, and charts of any not `charted` elsewhere."""
    figures = result.metrics[result.metrics["strategy"] != ""]
    groups = figures.groupby(["strategy", "name"], sort=False)
    lines: dict[str, list[Series]] = {}
    for _, rows in groups:
        strategy, name = rows[["strategy", "name"]].iloc[0]
        values = rows["value"].set_axis(pd.DatetimeIndex(rows["time"]).tz_localize(None))
        if values.count() > 1 and name not in charted:
            # Values that share an instant are of different things, so no line may join them.
            series = Series(strategy, values, "line" if values.index.is_unique else "points", name)
            lines.setdefault(name, []).append(series)
    charts = [
        Chart(f"Recorded {name}", "Value", series, unit=Unit.FIGURE)
        for name, series in lines.items()
    ]
    if len(charts) > _MOST_CHARTS:
        every = [series for own in lines.values() for series in own]
        charts = [Chart("Recorded over time", "Value", every, unit=Unit.FIGURE)]
    summary = groups["value"].agg(["count", "min", "mean", "max", "last"]).reset_index()
    table = frame_table("Recorded figures", summary, _COLUMNS, lookup=True)
    return section("What was recorded", *charts, table) if charts else []
