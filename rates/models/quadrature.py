"""Composite Gauss-Legendre rules."""

import math
from functools import lru_cache

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]

_POINTS_A_PANEL = 12


@lru_cache(maxsize=128)
def _unit_rule(panels: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(_POINTS_A_PANEL)
    points = (np.arange(panels)[:, None] + (points + 1) / 2) / panels
    return points.ravel(), np.tile(weights / (2 * panels), panels)


def _panels(years: float) -> int:
    return max(math.ceil(years / 2), 1)


def unit_rule(years: float) -> tuple[Floats, Floats]:
    """Return points and weights on [0, 1], fine enough for an interval of this length."""
    return _unit_rule(_panels(years))


def rule(start: float, end: float) -> tuple[Floats, Floats]:
    points, weights = unit_rule(end - start)
    return start + (end - start) * points, (end - start) * weights


@lru_cache(maxsize=8)
def _unit_tails(panels: int) -> Floats:
    legendre = np.polynomial.legendre
    points, _ = legendre.leggauss(_POINTS_A_PANEL)
    through_points = np.linalg.inv(legendre.legvander(points, _POINTS_A_PANEL - 1))
    in_panel = -legendre.legval(points, legendre.legint(through_points, lbnd=1)) / (2 * panels)
    later_panels = np.kron(np.tri(panels, k=-1), np.ones_like(in_panel))
    tails = np.kron(np.identity(panels), in_panel) + later_panels * _unit_rule(panels)[1][:, None]
    return np.asarray(tails, np.float64)


def tail_weights(start: float, end: float) -> Floats:
    """Return the matrix that turns values at `rule`'s points into integrals from each to `end`."""
    return (end - start) * _unit_tails(_panels(end - start))


@lru_cache(maxsize=32)
def triangle_rule(count: int) -> tuple[Floats, Floats, Floats]:
    """Return s, t and weights that integrate a symmetric function on the unit square.

    The points lie in the half where s < t. A covariance has a kink where s = t, which would spoil a
    rule for the whole square.
    """
    points, weights = np.polynomial.legendre.leggauss(count)
    points = (points + 1) / 2
    earlier, later = np.outer(points, points).ravel(), points.repeat(count)
    return earlier, later, np.outer(weights * points, weights).ravel() / 2
