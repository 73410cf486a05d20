"""Interpolation that steps on meetings, for curves that are held as values at their nodes."""

from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np

from rates.curves.interpolation import Floats, Grid, Interpolation, Ordinals
from rates.curves.moves import Moves
from rates.curves.policy import Policy


class SteppedGrid(Grid):
    """Interpolates along the likeliest of `moves` that pass exactly through the nodes."""

    def __init__(self, nodes: Ordinals, moves: Moves) -> None:
        super().__init__(nodes, "log-linear")
        self._moves, self._rows = moves, dict[int, Floats]()
        self._at_nodes = self._integrals(nodes)
        # Solved for the mean rates between nodes, which keeps the system well scaled.
        means = np.diff(np.identity(len(nodes)), axis=0) / np.diff(nodes)[:, None]
        system = np.ones((len(nodes),) * 2)
        system[:-1, :-1], system[-1, -1] = means @ self._covariance(nodes) @ means.T, 0.0
        solved = np.linalg.solve(system, np.vstack((means, np.zeros(len(nodes)))))
        self._by_covariance, self._by_day = means.T @ solved[:-1], solved[-1]

    def function(self, at_nodes: Floats) -> Callable[[int], float]:
        return partial(self._value_on, at_nodes)

    def weights(self, days: Ordinals) -> Floats:
        weights = self._covariance(days) @ self._by_covariance
        weights += (days - self.nodes[0])[:, None] * self._by_day
        weights[:, 0] += 1.0
        # At a node this is exact, and beyond the last it carries the mean forward on.
        plain = np.isin(days, self.nodes) | (days > self.nodes[-1])
        weights[plain] = super().weights(days[plain])
        return weights

    def _value_on(self, at_nodes: Floats, day: int) -> float:
        if day not in self._rows:
            self._rows[day] = self.weights(np.array([day]))[0]
        return float(self._rows[day].dot(at_nodes))

    def _covariance(self, days: Ordinals) -> Floats:
        covariance: Floats = self._integrals(days) @ self._at_nodes.T
        return covariance

    def _integrals(self, days: Ordinals) -> Floats:
        """Return each move's integral on each day, without the level, which is wholly free."""
        return self._moves.integrals(days, self.days[0])[:, 1:]


def policy_grid(nodes: Ordinals, interpolation: Interpolation, policy: Policy | None) -> Grid:
    """Return a grid with a policy's given turns, which if it is smooth steps on its meetings."""
    if policy is None:
        return Grid(nodes, interpolation)
    origin = date.fromordinal(nodes.item(0))
    if interpolation == "smooth" and policy.steps_from(origin):
        grid: Grid = SteppedGrid(nodes, Moves.of(policy, origin, nodes[1:]))
    else:
        grid = Grid(nodes, interpolation)
    if not policy.given_turns:
        return grid
    return grid.shaped(lambda days: policy.log_discount_per_bp_day * policy.given_integral(days))
