"""Whether a gap is money: blocked legs, standing basis, z-score, edge and episodes."""

import math

from rates.dates.instants import HOUR_NS, MINUTE_NS
from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import NEVER_NS, Record, Records, Status

WARM_UP_SIGNALS = 10
WARM_UP_NS = 30 * MINUTE_NS
LONGEST_WEIGHT_NS = 15 * MINUTE_NS  # So that the last gap before a night does not outweigh the day.
DISLOCATION_NS = 4 * HOUR_NS  # A jump in the gap that outlasts this is taken for basis.
NOISE_FLOOR_BP = 0.05
FLICKER_BP = 0.5  # An edge that dips under zero by less than a price step is the same episode.
# Widens the noise so that z = 3 is as rare on ten gaps as on many (Student's t).
SMALL_SAMPLE = 5.0


@compiled
def close_stale_episode(control: Record, row: Record, index: int, episodes: Records) -> None:
    """Before a row is priced again: an episode ended when its first quote went stale."""
    if row.episode_start_ns != NEVER_NS and control.now_ns > row.good_until_ns:
        _close_episode(control, row, index, episodes, row.good_until_ns)


@compiled
def judge_row(
    control: Record,
    quotes: Records,
    legs: Records,
    row: Record,
    index: int,
    episodes: Records,
) -> None:
    now_ns = control.now_ns
    row.time_ns = now_ns
    row.edge_bp = math.nan
    _check_legs(now_ns, quotes, legs, row)
    if row.status == Status.OK.value:
        _update_trailing(control, row)
        _find_edge(row)

    residual_bp = row.gap_bp - row.basis_bp
    if row.episode_start_ns != NEVER_NS and not (
        row.edge_bp > -FLICKER_BP and residual_bp * row.episode_gap_sign > 0.0
    ):
        _close_episode(control, row, index, episodes, now_ns)
    if row.episode_start_ns == NEVER_NS and row.edge_bp > 0.0:
        gap_sign = 1.0 if residual_bp > 0.0 else -1.0
        if not _is_confirmed(now_ns, quotes, legs, row, gap_sign):
            row.status = Status.UNCONFIRMED.value
        elif row.edge_bp > control.min_edge_bp and not abs(z_score(row)) < control.min_z:
            row.episode_start_ns = now_ns
            row.episode_gap_sign = gap_sign
            row.peak_edge_bp = -math.inf
            control.wake |= control.wake_on_episode
    elif row.edge_bp <= 0.0:
        row.sighted_bp = 0.0
    if row.episode_start_ns != NEVER_NS:
        if row.edge_bp > 0.0:
            row.status = Status.OPPORTUNITY.value
            row.edge_lost_ns = NEVER_NS
        else:
            row.edge_lost_ns = min(row.edge_lost_ns, now_ns)
        row.excursion_start_ns = min(row.excursion_start_ns, now_ns)
        if row.edge_bp > row.peak_edge_bp:
            row.peak_edge_bp = row.edge_bp
            row.peak_gap_bp = row.gap_bp
            row.peak_size = displayed_size(quotes, legs, row, row.episode_gap_sign)
    elif row.status == Status.UNCONFIRMED.value and not abs(z_score(row)) < control.min_z:
        row.excursion_start_ns = min(row.excursion_start_ns, now_ns)
    elif row.status <= Status.UNCONFIRMED.value:
        row.excursion_start_ns = NEVER_NS


@compiled
def _is_confirmed(
    now_ns: int, quotes: Records, legs: Records, row: Record, gap_sign: float
) -> bool:
    """Closes and bars are not simultaneous, and could not have been dealt on. The next ones can."""
    if row.sighted_bp * gap_sign < row.edge_bp / 2:  # A small edge does not vouch for a large one.
        row.sighted_ns, row.sighted_bp = now_ns, gap_sign * row.edge_bp
    for index in range(row.first_leg, row.first_leg + row.leg_count):
        quote = quotes[legs[index].instrument]
        if quote.is_snapshot and quote.time_ns <= row.sighted_ns:
            return False
    return True


@compiled
def _check_legs(now_ns: int, quotes: Records, legs: Records, row: Record) -> None:
    row.status = Status.OK.value
    row.blocked_leg = -1
    first_leg = row.first_leg
    if legs[at(first_leg)].instrument < 0:
        row.status = Status.NO_MARKET.value
        first_leg += 1
    if row.good_until_ns < now_ns:
        for index in range(first_leg, row.first_leg + row.leg_count):
            instrument = legs[index].instrument
            if quotes[instrument].good_until_ns < now_ns:
                row.status = quotes[instrument].fault
                row.blocked_leg = instrument
                return
    if row.status == Status.OK.value and not math.isfinite(row.gap_bp):
        # Prices so wild that no rate follows from them.
        row.status = Status.CROSSED.value
        row.blocked_leg = legs[row.first_leg].instrument


@compiled
def _update_trailing(control: Record, row: Record) -> None:
    """Take in the previous gap, so that no gap is part of its own standing basis."""
    if row.previous_ns != NEVER_NS:
        if row.model_changed:
            # A new volatility moves the gap, but not the market.
            shift_bp = row.model_part_bp - row.previous_model_part_bp
            row.trailing_mean_bp += shift_bp
            row.previous_gap_bp += shift_bp
        elapsed_ns = control.now_ns - row.previous_ns
        dislocated = (
            row.excursion_start_ns != NEVER_NS
            and control.now_ns - row.excursion_start_ns < DISLOCATION_NS
        )
        if elapsed_ns > 0 and not dislocated:
            weight_ns = min(elapsed_ns, LONGEST_WEIGHT_NS)
            aged = elapsed_ns * control.basis_decay_per_ns
            row.trailing_weight_ns *= 1 - aged if aged < 1e-5 else math.exp(-aged)
            row.trailing_weight_ns += weight_ns
            share = weight_ns / row.trailing_weight_ns
            deviation_bp = row.previous_gap_bp - row.trailing_mean_bp
            row.trailing_mean_bp += share * deviation_bp
            row.trailing_variance = (1 - share) * (row.trailing_variance + share * deviation_bp**2)
            row.trailing_count += 1
    row.model_changed = False
    row.previous_ns = control.now_ns
    row.previous_gap_bp = row.gap_bp
    row.previous_model_part_bp = row.model_part_bp


@compiled
def _find_edge(row: Record) -> None:
    if math.isnan(row.given_basis_bp):
        # A wrong volatility or interpolation is a steady error, which the basis takes in.
        row.basis_bp = row.trailing_mean_bp if _is_warm(row) else math.nan
        row.doubt_bp = 0.0
    else:
        row.basis_bp = row.given_basis_bp
        row.doubt_bp = row.model_doubt_bp + row.interpolation_doubt_bp
    if not row.tradable:
        row.status = Status.INDICATIVE.value
    elif math.isnan(row.basis_bp):
        row.status = Status.WARMING.value
    else:
        row.edge_bp = abs(row.gap_bp - row.basis_bp) - row.spread_bp - row.fee_bp - row.doubt_bp


@compiled
def _is_warm(row: Record) -> bool:
    return bool(
        row["trailing_count"] >= WARM_UP_SIGNALS and row["trailing_weight_ns"] >= WARM_UP_NS
    )


@compiled
def z_score(row: Record) -> float:
    """Of a row's latest signal. Worked out when asked for: few signals need it, and it is slow."""
    if row["status"] >= Status.NO_MARKET.value or not _is_warm(row):
        return math.nan
    noise_bp = math.sqrt(row["trailing_variance"]) * (1 + SMALL_SAMPLE / row["trailing_count"])
    return float((row["gap_bp"] - row["basis_bp"]) / max(noise_bp, NOISE_FLOOR_BP))


@compiled
def displayed_size(quotes: Records, legs: Records, row: Record, gap_sign: float) -> float:
    """Market contracts that every leg's displayed size allows; NaN if none shows one."""
    size = math.inf
    for index in range(row.first_leg, row.first_leg + row.leg_count):
        leg = legs[index]
        if leg.lots != 0.0:
            quote = quotes[leg.instrument]
            shown = quote.ask_size if leg.lots * gap_sign > 0.0 else quote.bid_size
            if shown / abs(leg.lots) < size:
                size = shown / abs(leg.lots)
    return size // 1.0 if size < math.inf else math.nan


@compiled
def _close_episode(
    control: Record, row: Record, index: int, episodes: Records, end_ns: int
) -> None:
    episode = episodes[control.episode_count]
    control.episode_count += 1
    episode.row = index
    episode.start_ns = row.episode_start_ns
    episode.end_ns = min(end_ns, row.edge_lost_ns)
    episode.gap_sign = row.episode_gap_sign
    episode.peak_edge_bp = row.peak_edge_bp
    episode.peak_gap_bp = row.peak_gap_bp
    episode.peak_size = row.peak_size
    row.episode_start_ns = NEVER_NS
    control.wake |= control.wake_on_episode
