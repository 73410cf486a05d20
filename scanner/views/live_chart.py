"""Each strategy's P&L over the run, as lines of Braille dots."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from scanner.views.tables import number

COLOURS = ("cyan", "magenta", "yellow", "blue")

_DOTS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BLANK = 0x2800


class Chart:
    """It is worked out when drawn, at whatever size it is given."""

    def __init__(self, series: Mapping[str, Sequence[float]]) -> None:
        self._series = [list(values) for values in series.values()]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        everything = [0.0, *(value for values in self._series for value in values)]
        low, high, lines = min(everything), max(everything), options.height or 5
        labels = {lines - 1: number(low, 0), 0: number(high, 0)}
        margin = max(map(len, labels.values())) + 1
        width = options.max_width - margin - 1
        if low == high or width < 2:
            yield Text("The P&L is drawn here once it moves.", "dim", no_wrap=True)
            return
        cells, colours = np.zeros((lines, width), int), np.full((lines, width), "", object)
        for values, colour in zip(self._series, cycle(COLOURS)):
            if not values:
                continue
            across = np.linspace(0, len(values) - 1, 2 * width)
            heights = np.interp(across, np.arange(len(values)), values)
            ys = np.rint((high - heights) / (high - low) * (4 * lines - 1)).astype(int).tolist()
            for x, (before, after) in enumerate(zip([ys[0], *ys], ys, strict=False)):
                for y in range(min(before, after), max(before, after) + 1):
                    cells[y // 4, x // 2] |= _DOTS[y % 4, x % 2]
                    colours[y // 4, x // 2] = colour
        for line in range(lines):
            text = Text(no_wrap=True).append(f"{labels.get(line, ''):>{margin - 1}} │", "dim")
            for cell, colour in zip(cells[line].tolist(), colours[line], strict=True):
                text.append(chr(_BLANK + cell) if cell else " ", colour)
            yield text
