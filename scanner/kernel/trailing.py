"""The trailing mean and variance of a row's gap, weighted by how long each gap stood."""

import math

from rates.dates.instants import HOUR_NS, MINUTE_NS
from scanner.kernel.compiling import compiled
from scanner.kernel.layout import NEVER_NS, Record, Status

WARM_UP_SIGNALS = 10
WARM_UP_NS = 30 * MINUTE_NS
LONGEST_WEIGHT_NS = 15 * MINUTE_NS  # So that the last gap before a night does not outweigh the day.
DISLOCATION_NS = 4 * HOUR_NS  # A jump in the gap that outlasts this is taken for basis.
NOISE_FLOOR_BP = 0.05
# Widens the noise so that z = 3 is as rare on ten gaps as on many (Student's t).
SMALL_SAMPLE = 5.0
LINEAR_DECAY = 1e-5  # For an x under this, 1 − x stands for e^−x.


@compiled
def update_trailing(control: Record, row: Record, now_ns: int) -> None:
    """Take in the previous gap, so that no gap is part of its own standing basis."""
    trailing = row.trailing
    if trailing.previous_ns != NEVER_NS:
        if trailing.model_changed:
            # A new volatility moves the gap, but not the market.
            shift_bp = row.model_part_bp - trailing.previous_model_part_bp
            trailing.mean_bp += shift_bp
            trailing.previous_gap_bp += shift_bp
        excursion_ns = trailing.excursion_start_ns
        if excursion_ns == NEVER_NS or now_ns - excursion_ns >= DISLOCATION_NS:
            take_in_previous_gap(control, row, now_ns)
    trailing.model_changed = False
    note_gap(row, now_ns)


@compiled
def take_in_previous_gap(control: Record, row: Record, now_ns: int) -> None:
    elapsed_ns = now_ns - row.trailing.previous_ns
    if elapsed_ns > 0:
        aged = elapsed_ns * control.basis_decay_per_ns
        kept, added_ns = 1 - aged, float(min(elapsed_ns, LONGEST_WEIGHT_NS))
        if aged >= LINEAR_DECAY:
            kept = math.exp(-aged)
        elif row.spec.is_steady and elapsed_ns <= LONGEST_WEIGHT_NS:
            kept, added_ns = _over_steady_span(elapsed_ns, control.basis_decay_per_ns)
        _take_in(row, kept, added_ns, 1)


@compiled
def take_in_repeats(row: Record) -> None:
    kept, added_ns = _over_repeats(row)
    _take_in(row, kept, added_ns, row["repeats"]["count"])
    row["trailing"]["previous_ns"] = row["time_ns"]


@compiled
def note_gap(row: Record, now_ns: int) -> None:
    trailing = row.trailing
    trailing.previous_ns, trailing.previous_gap_bp = now_ns, row.gap_bp
    trailing.previous_model_part_bp = row.model_part_bp


@compiled
def trailing_basis_bp(row: Record) -> float:
    """Return the trailing mean, or NaN if there is too little history for one."""
    trailing = row.trailing
    is_warm = _is_warm(trailing.count, trailing.weight_ns)
    return trailing.mean_bp if is_warm else math.nan


@compiled
def z_score(row: Record) -> float:
    """Return the z-score of a row's latest signal, which is too slow to work out on every tick."""
    trailing, repeats = row["trailing"], row["repeats"]
    weight_ns, variance = trailing["weight_ns"], trailing["variance"]
    count = trailing["count"] + repeats["count"]
    if repeats["count"]:
        kept, added_ns = _over_repeats(row)
        weight_ns, _, variance = _blend(row, kept, added_ns)
    if row["status"] >= Status.NO_MARKET.value or not _is_warm(count, weight_ns):
        return math.nan
    if row["spec"]["is_ceiling"]:  # How far a gap wanders below it says nothing of a breach.
        return math.nan
    noise_bp = math.sqrt(variance) * (1 + SMALL_SAMPLE / count)
    return float((row["gap_bp"] - row["basis_bp"]) / max(noise_bp, NOISE_FLOOR_BP))


@compiled
def _over_repeats(row: Record) -> tuple[float, float]:
    span_ns = row["time_ns"] - row["trailing"]["previous_ns"]
    return _over_steady_span(span_ns, row["trailing"]["decay_per_ns"])


@compiled
def _over_steady_span(span_ns: int, decay_per_ns: float) -> tuple[float, float]:
    """Return the share of the old weight that outlasts a short span, and the span's weight.

    A steady row's weight decays within the span too, so the result is the same in any number of
    steps.
    """
    added_ns = span_ns * (1 - decay_per_ns * span_ns / 2)
    return 1 - decay_per_ns * added_ns, added_ns


@compiled
def _blend(row: Record, kept: float, added_ns: float) -> tuple[float, float, float]:
    """Add the previous gap, and return the total weight, that gap's share and the variance."""
    trailing = row["trailing"]
    weight_ns = trailing["weight_ns"] * kept + added_ns
    share = added_ns / weight_ns
    deviation_bp = trailing["previous_gap_bp"] - trailing["mean_bp"]
    return weight_ns, share, (1 - share) * (trailing["variance"] + share * deviation_bp**2)


@compiled
def _take_in(row: Record, kept: float, added_ns: float, signals: int) -> None:
    trailing = row["trailing"]
    trailing["weight_ns"], share, trailing["variance"] = _blend(row, kept, added_ns)
    trailing["mean_bp"] += share * (trailing["previous_gap_bp"] - trailing["mean_bp"])
    trailing["turn_risk_bp"] += share * (row["spec"]["turn_risk_bp"] - trailing["turn_risk_bp"])
    trailing["count"] += signals


@compiled
def _is_warm(count: int, weight_ns: float) -> bool:
    return bool(count >= WARM_UP_SIGNALS and weight_ns >= WARM_UP_NS)
