"""Plotly figures of results, for notebooks."""

from collections.abc import Mapping
from html import escape  # Plotly reads tags in any text.
from typing import Any

import pandas as pd

_PANEL_PIXELS = 260


def panels(title: str, lines: Mapping[str, Mapping[str, "pd.Series[Any]"]]) -> Any:
    """Return a figure with a panel for each label. A panel's series share one axis."""
    from plotly.subplots import make_subplots  # It is slow to import.

    figure = make_subplots(rows=len(lines), cols=1, shared_xaxes=True, vertical_spacing=0.04)
    for row, (label, named) in enumerate(lines.items(), 1):
        for name, series in named.items():
            trace = {"x": series.index, "y": series.to_numpy(), "name": escape(name, quote=False)}
            mode = "lines" if len(series) > 1 else "markers"
            figure.add_scatter(**trace, mode=mode, row=row, col=1)
        figure.update_yaxes(title_text=escape(label, quote=False), row=row, col=1)
    return figure.update_layout(
        title=escape(title, quote=False),
        template="plotly_white",
        height=160 + _PANEL_PIXELS * len(lines),
        showlegend=True,
    )
