"""Interpolation of log discount factors. Both kinds are linear in the values at the nodes."""

from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from rates.errors import UsageError

Floats = npt.NDArray[np.float64]
Ordinals = npt.NDArray[np.integer[Any]]  # Dates, as `date.toordinal` gives them.

# Flat forward rates between nodes, or a natural cubic spline, whose forwards have no jumps.
Interpolation = Literal["log-linear", "smooth"]

_MOST_REMEMBERED = 512


class Grid:
    """Node dates. Beyond the last one, the last interval's average forward rate carries on."""

    def __init__(self, nodes: Ordinals, interpolation: Interpolation) -> None:
        if interpolation not in ("log-linear", "smooth"):
            raise UsageError(f"interpolation must be log-linear or smooth, not {interpolation!r}.")
        self.nodes = nodes
        self._widths = (nodes[1:] - nodes[:-1]).astype(np.float64)
        smooth = interpolation == "smooth" and len(nodes) > 2
        self._curvature = _spline_curvature(self._widths) if smooth else None
        self._remembered: dict[object, Floats] = {}

    def values(self, at_nodes: Floats, days: Ordinals) -> Floats:
        # Marks and their attribution ask many curves on one grid for the same few dates.
        key = days.dtype, days.tobytes()
        if (weights := self._remembered.get(key)) is None:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            weights = self._remembered[key] = self.weights(days)
        values: Floats = weights.dot(at_nodes)
        return values

    def weights(self, days: Ordinals) -> Floats:
        """The matrix that turns values at the nodes into values on these days."""
        left, share = self._locate(days)
        rows = np.arange(len(days))
        weights = np.zeros((len(days), len(self.nodes)))
        weights[rows, left] = 1 - share
        weights[rows, left + 1] = share
        if self._curvature is not None:
            on_left, on_right = self._bends(left, share)
            weights += on_left[:, None] * self._curvature[left]
            weights += on_right[:, None] * self._curvature[left + 1]
        return weights

    def _locate(self, days: Ordinals) -> tuple[Ordinals, Floats]:
        left = self.nodes[1:-1].searchsorted(days)
        return left, (days - self.nodes[left]) / self._widths[left]

    def _bends(self, left: Ordinals, share: Floats) -> tuple[Floats, Floats]:
        share = np.minimum(share, 1.0)
        common = share * (share - 1) * self._widths[left] ** 2 / 6
        return common * (2 - share), common * (1 + share)


def _spline_curvature(widths: Floats) -> Floats:
    """The matrix from values to a natural spline's second derivatives, which are 0 at the ends."""
    inner = np.arange(len(widths) - 1)
    before, after = widths[:-1], widths[1:]
    bands = np.diag((before + after) / 3) + np.diag(after[:-1] / 6, 1) + np.diag(after[:-1] / 6, -1)
    slope_changes = np.zeros((len(inner), len(widths) + 1))
    slope_changes[inner, inner] = 1 / before
    slope_changes[inner, inner + 1] = -1 / before - 1 / after
    slope_changes[inner, inner + 2] = 1 / after
    curvature = np.zeros((len(widths) + 1, len(widths) + 1))
    curvature[1:-1] = np.linalg.solve(bands, slope_changes)
    return curvature
