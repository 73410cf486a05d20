"""Reads from a fit the move that is priced for each meeting and turn, and the rate's path."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from rates.curves.fit import CurveFit
from rates.curves.interpolation import as_ordinals
from rates.curves.learning import UnknownKind
from rates.curves.policy import Policy

_SHOWN_TURN_ERRORS = 3.0  # A turn counts if it is this many standard errors from nothing.
_FREE_WIDTH = 100.0  # So many times its usual size leaves a turn to the quotes alone.


class PricedMeeting(NamedTuple):
    """Holds a meeting, its priced move with a standard error, and the rate after in percent."""

    decision: date
    effective: date
    step_bp: float
    error_bp: float
    rate: float


class PricedTurn(NamedTuple):
    """Holds a turn, and how far the turn's rate stands above the nights around it."""

    start: date
    end: date
    size_bp: float
    error_bp: float
    source: str  # "given" or "quotes".


class Repricing(NamedTuple):
    """Holds an input's quote, and the curve's rate for the input less the quoted rate."""

    symbol: str
    end: date
    quote: float
    error_bp: float


@dataclass(frozen=True)
class PricedPath:
    """Holds the overnight forward that best fits an index's quotes on one day.

    `rates` are in percent, for the night that starts on each of `days`, and straight between them.
    They step on meetings until `stepped_until`. `left_out` says by symbol why a quote was not used.
    """

    days: list[date]
    rates: list[float]
    discounts: list[float]
    meetings: list[PricedMeeting]
    turns: list[PricedTurn]
    inputs: list[Repricing]
    left_out: dict[str, str]
    stepped_until: date


def priced_path(fit: CurveFit, policy: Policy) -> PricedPath:
    """Return a fit's path. `policy` has the index's meetings, even if the fit has no steps."""
    table, rises = fit.table, _steps_and_turns(fit)
    as_of, last, count = table.as_of, fit.curve.last_date, 1 + len(table.moves.steps)
    meetings = _meetings(fit, policy, rises[:count])
    turns = [
        PricedTurn(*turn, size_bp, error_bp, "quotes")
        for turn, (size_bp, error_bp) in zip(table.moves.turns, rises[count:], strict=False)
        if error_bp
    ]
    turns += [PricedTurn(*turn, bp, 0.0, "given") for turn, bp in policy.given_turns]
    turns = sorted(each for each in turns if as_of < each.end <= last)
    stepped_until = day = max(table.moves.stepped_until, as_of)
    jumps = {*(each.effective for each in meetings), *(day for each in turns for day in each[:2])}
    days = {as_of, stepped_until, *jumps, *(day - timedelta(1) for day in jumps)}
    while day < last:
        days.add(day := day + timedelta(max(30, (day - as_of).days // 20)))
    shown = sorted({min(max(day, as_of), last - timedelta(1)) for day in days})
    starts, ends = (fit.curve.logs(as_ordinals(shown) + nights) for nights in (0, 1))
    return PricedPath(
        shown,
        (100 * policy.days_in_year * np.expm1(starts - ends)).tolist(),
        np.exp(starts - starts[0]).tolist(),
        meetings,
        turns,
        _repricings(fit),
        {each.symbol: why for each, why in table.left_out.items()} | _gaps(fit),
        stepped_until,
    )


def _steps_and_turns(fit: CurveFit) -> list[list[float]]:
    """Return each move's rise and error, if the rate is flat but for steps and evident turns.

    Each step is at least as free as its first guess, so that the quotes around the step decide it.
    A turn is evident if it stands out even when held to the size of past turns. Only an evident
    turn may take its full apparent size, so that one odd quote makes no turn.
    """
    kinds, count = fit.table.moves.kinds, len(fit.table.moves.turns)
    widths, turns = 1.0 * (kinds != UnknownKind.DRIFT), np.flatnonzero(kinds == UnknownKind.TURN)
    steps = slice(1, 1 + len(fit.table.moves.steps))
    widths[steps] = np.maximum(1 / fit.scales[steps], 1.0)
    if count:
        rises_bp, errors_bp = (each[turns] for each in fit.rises(widths))
        is_evident = np.abs(rises_bp) > _SHOWN_TURN_ERRORS * errors_bp
        widths[turns] = is_evident * _FREE_WIDTH
    found: list[list[float]] = np.column_stack(fit.rises(widths)).tolist()
    return found


def _meetings(fit: CurveFit, policy: Policy, rises: list[list[float]]) -> list[PricedMeeting]:
    """Return the meetings that are to come, from the rises of the level and of each step."""
    as_of, year = fit.table.as_of, policy.days_in_year
    decisions = {effective: decision for decision, effective in policy.meetings}
    found, rate_bp = [], rises[0][0]
    for day, (step_bp, error_bp) in zip(fit.table.moves.steps, rises[1:], strict=True):
        rate_bp += step_bp
        if day > as_of or decisions[day] >= as_of:
            percent = 100 * year * math.expm1(rate_bp / 1e4 / year)
            found.append(PricedMeeting(decisions[day], day, step_bp, error_bp, percent))
    return found


def _repricings(fit: CurveFit) -> list[Repricing]:
    found = []
    for each, mid, miss_bp in zip(fit.table.inputs, fit.mids, fit.misses_bp.tolist(), strict=True):
        night = "" if each.night_percent is None else f" {each.legs.start}"
        found.append(Repricing(each.instrument.symbol + night, each.legs.end, mid, miss_bp))
    return found


def _gaps(fit: CurveFit) -> dict[str, str]:
    return {
        each.symbol: f"It is {abs(each.error_bp):.1f} bp from what the other quotes imply."
        for each, is_gap in zip(_repricings(fit), fit.is_gap, strict=True)
        if is_gap
    }
