"""Each strategy's P&L over the run, as lines of Braille dots."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
from rich.segment import Segment
from rich.style import Style

from scanner.views.tables import number

COLOURS = ("cyan", "magenta", "yellow", "blue")

_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BLANK = 0x2800
_DIM = Style(dim=True)


class TerminalChart:
    """Draws the P&L history to fill the space available."""

    def __init__(self, series: Mapping[str, Sequence[float]]) -> None:
        self._series = [list(values) or [0.0] for values in series.values()]

    def lines(self, width: int, height: int) -> list[list[Segment]]:
        everything = [0.0, *(value for values in self._series for value in values)]
        low, high = min(everything), max(everything)
        labels = {height - 1: number(low, 0), 0: number(high, 0)}
        margin = max(map(len, labels.values()))
        width -= margin + 2
        if low == high or width < 2:
            return [[Segment("The P&L is drawn here once it moves.", _DIM)]]
        codes, colours = np.zeros((2, height, width), int)
        levels = np.arange(4 * height)[:, None]
        for index, values in enumerate(self._series):
            across = np.linspace(0, len(values) - 1, 2 * width)
            amounts = np.interp(across, np.arange(len(values)), values)
            after = np.rint((high - amounts) / (high - low) * (4 * height - 1))
            before = np.append(after[0], after[:-1])
            drawn = (levels >= np.minimum(before, after)) & (levels <= np.maximum(before, after))
            own = (drawn.reshape(height, 4, width, 2) * _DOTS[:, None]).sum(axis=(1, 3))
            # A cell has one colour, so where lines meet, the later one hides the other.
            codes[own > 0], colours[own > 0] = own[own > 0], index % len(COLOURS)
        codes = np.where(codes, _BLANK + codes, ord(" "))
        return [
            [
                Segment(f"{labels.get(line, ''):>{margin}} │", _DIM),
                *_coloured(codes[line].tolist(), colours[line].tolist()),
            ]
            for line in range(height)
        ]


def _coloured(codes: list[int], colours: list[int]) -> Iterator[Segment]:
    text, start = "".join(map(chr, codes)), 0
    for colour, run in groupby(colours):
        stop = start + len(list(run))
        yield Segment(text[start:stop], Style.parse(COLOURS[colour]))
        start = stop
