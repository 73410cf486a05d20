"""How a result shows itself at a prompt and in a notebook."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from html import escape
from typing import Any, NamedTuple

import pandas as pd

_LONGEST_VALUE = 80


def _figure(value: float) -> str:
    return f"{value:z,.2f}" if abs(value) >= 1000 else f"{value:z.7g}"


_SHORT: dict[str, Any] = {"max_rows": 12, "float_format": _figure}


class Glance(NamedTuple):
    """Holds a result's short summary: a title, sentences and named tables."""

    title: str
    lines: list[str]
    tables: dict[str, pd.DataFrame]


class Displayed:
    """Gives a dataclass a short `repr` and HTML. Decorate the dataclass with `repr=False`."""

    def _glance(self) -> Glance:
        """Return the plain fields, the first frame that has rows, and the other frames' sizes."""
        described: Any = self
        values = {each.name: getattr(self, each.name) for each in fields(described)}
        frames = {name: each for name, each in values.items() if isinstance(each, pd.DataFrame)}
        lines = [*_plain_lines({k: v for k, v in values.items() if k not in frames}), sizes(frames)]
        first = [(name, frame) for name, frame in frames.items() if len(frame)][:1]
        return Glance(type(self).__name__, lines, dict(first))

    def __repr__(self) -> str:
        title, lines, tables = self._glance()
        texts = (
            f"\n{name}\n{table.to_string(**_SHORT, line_width=100)}"
            for name, table in tables.items()
        )
        return "\n".join([title, *filter(None, lines), *texts])

    def _repr_html_(self) -> str:
        title, lines, tables = self._glance()
        parts = [f"<p><strong>{escape(title)}</strong></p>"]
        parts += (f"<p>{escape(line)}</p>" for line in lines if line)
        for name, table in tables.items():
            parts.append(f"<p><strong>{escape(name)}</strong></p>")
            parts.append(table.to_html(**_SHORT, border=0))
        # Without these classes, a notebook would set text between dollar signs as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def sizes(frames: Mapping[str, pd.DataFrame]) -> str:
    """Return a sentence that names the frames with rows, or "" if all are empty."""
    named = ", ".join(f"{name} ({len(each):,})" for name, each in frames.items() if len(each))
    return f"Frames, with their rows: {named}." if named else ""


def _plain_lines(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if isinstance(value, list) and all(isinstance(each, str) for each in value):
            yield from value
        elif isinstance(value, float):
            yield f"{name}: {_figure(value)}"
        elif len(text := str(value)) <= _LONGEST_VALUE:
            yield f"{name}: {text}"
