"""Stores a sweep's trials, each under a digest of everything that decides its result."""

import json
import threading
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import pyarrow as pa

from rates.named_tuples import Extended
from storage.assumptions import Assumptions, with_kinds
from storage.database import Connection, transaction


class _OutcomeFields(NamedTuple):
    pnl: float
    exit_cost: float
    max_drawdown: float
    fills: int
    days: list[date]
    daily_pnl: list[float]
    assumptions: list[str]


class Outcome(Extended, _OutcomeFields):
    """Holds the stored result of one backtest of a sweep. Money is rounded to cents.

    `daily_model_risk` is the model risk as it stood at the end of each of `days`.
    """

    _extras = ("model_risk", "daily_model_risk", "costs", "assumption_kinds", "why_no_trade")

    model_risk: float | None = None
    daily_model_risk: list[float] | None = None
    costs: float | None = None
    assumption_kinds: list[str] | None = None
    why_no_trade: str | None = None

    @property
    def assumed(self) -> Assumptions:
        """Return the kind of each assumption, keyed by the assumption's sentence."""
        return with_kinds(self.assumptions, self.assumption_kinds)


class StoredTrial(NamedTuple):
    digest: str
    configuration: dict[str, Any]
    outcome: Outcome


_saving = threading.Lock()  # Two sweeps may share a point.


def save_trials(connection: Connection, trials: Sequence[StoredTrial]) -> None:
    """Store trials, replacing any that have the same digest."""
    rows = [
        {"digest": digest, "configuration": json.dumps(configuration), **outcome._asdict()}
        for digest, configuration, outcome in trials
    ]
    connection.register("new_trials", pa.Table.from_pylist(rows))
    try:
        with _saving, transaction(connection):
            connection.execute(
                "DELETE FROM sweep_trials WHERE digest IN (SELECT digest FROM new_trials)"
            )
            connection.execute("INSERT INTO sweep_trials BY NAME SELECT * FROM new_trials")
    finally:
        connection.unregister("new_trials")


def find_outcomes(connection: Connection, digests: Sequence[str]) -> dict[str, Outcome]:
    names = (*Outcome._fields, *Outcome._extras)
    rows = connection.execute(
        f"SELECT digest, {', '.join(names)} FROM sweep_trials "
        "WHERE digest IN (SELECT unnest(?::VARCHAR[]))",
        [list(digests)],
    ).fetchall()
    return {digest: Outcome(**dict(zip(names, values, strict=True))) for digest, *values in rows}
