"""This module decides whether a gap is money: it finds blocked legs, the basis and the edge.

An edge here is net of model risk. `edge_before_risk` gives the edge that is reported.
"""

import math
from typing import Any

from scanner.kernel.compiling import at, compiled
from scanner.kernel.layout import DAILY_MAJORITY, LONG_AGO_NS, NEVER_NS, Record, Records, Status
from scanner.kernel.legs import CHORD_NS
from scanner.kernel.trailing import (
    note_gap,
    take_in_previous_gap,
    trailing_basis_bp,
    update_trailing,
    z_score,
)

FLICKER_BP = 0.5  # An edge that dips under zero by less than a price step is the same episode.
LARGE_EDGE_BP = 15.0  # So large an edge needs a second quote of every leg, its cause included.
_FAINT_BP = 1e-9


@compiled
def close_stale_episode(control: Record, row: Record, index: int, episodes: Records) -> None:
    """Close a row's episode at the time its first quote went stale, before it is priced again."""
    if row.episode.start_ns != NEVER_NS and control.now_ns > row.good_until_ns:
        _close_episode(control, row, index, episodes, row.good_until_ns)


@compiled
def evaluate_signal(control: Record, quotes: Records, legs: Records, row: Record) -> None:
    """Give a row that has just been priced its status and edge, before `follow_edge`."""
    sighting = row.sighting
    now_ns = row.time_ns = control.now_ns
    row.net_edge_bp, sighting.waiting, row.calm_until_ns = math.nan, False, LONG_AGO_NS
    _check_legs(now_ns, quotes, legs, row)
    if row.status == Status.OK.value:
        update_trailing(control, row, now_ns)
        _find_edge(row)
        if row.net_edge_bp <= 0.0 and row.episode.start_ns == NEVER_NS:
            sighting.edge_bp, row.trailing.excursion_start_ns, sighting.was_compared = (
                0.0,
                NEVER_NS,
                True,
            )
            row.calm_until_ns = min(row.good_until_ns, now_ns | (CHORD_NS - 1))


@compiled
def evaluate_calm_signal(control: Record, row: Record, now_ns: int) -> None:
    """Do as `evaluate_signal` for a calm row with a finite gap, as nearly every signal is."""
    row.time_ns, row.net_edge_bp = now_ns, math.nan
    take_in_previous_gap(control, row, now_ns)
    note_gap(row, now_ns)
    _find_edge(row)
    if not row.net_edge_bp <= 0.0:
        row.calm_until_ns = LONG_AGO_NS


@compiled
def follow_edge(
    control: Record, quotes: Records, legs: Records, row: Record, index: int, episodes: Records
) -> None:
    """Open, confirm or close the episode of a row that is not calm."""
    trailing, sighting, episode = row.trailing, row.sighting, row.episode
    now_ns = control.now_ns
    row.good_until_ns = _good_until_ns(quotes, legs, row)
    residual_bp = row.gap_bp - row.basis_bp
    if episode.start_ns != NEVER_NS:
        if not (row.net_edge_bp > -FLICKER_BP and residual_bp * episode.gap_sign > 0.0):
            _close_episode(control, row, index, episodes, now_ns)
        elif _has_collapsed(control, row):
            _close_episode(control, row, index, episodes, now_ns)
            sighting.edge_bp = 0.0
    if row.net_edge_bp > 0.0:
        episode.edge_lost_ns = NEVER_NS
        if (
            episode.start_ns == NEVER_NS
            and row.net_edge_bp > control.min_edge_bp
            and not abs(z_score(row)) < control.min_z
        ):
            episode.start_ns = now_ns
            episode.gap_sign = 1.0 if residual_bp > 0.0 else -1.0
            episode.status = Status.UNCONFIRMED.value
            episode.peak_net_edge_bp = -math.inf
        confirm_edge(control, quotes, legs, row)
    elif episode.start_ns != NEVER_NS:
        episode.edge_lost_ns = min(episode.edge_lost_ns, now_ns)
        sighting.edge_bp = _FAINT_BP * episode.gap_sign
    elif row.net_edge_bp <= 0.0:
        sighting.edge_bp = 0.0
    if episode.start_ns != NEVER_NS:
        trailing.excursion_start_ns = min(trailing.excursion_start_ns, now_ns)
    elif row.status <= Status.LAGGING.value:
        trailing.excursion_start_ns = NEVER_NS
    sighting.was_compared |= row.status < Status.NO_MARKET.value


@compiled
def _good_until_ns(quotes: Records, legs: Records, row: Record) -> int:
    spec = row.spec
    until_ns: int = spec.expires_ns
    for index in range(spec.first_leg, spec.first_leg + spec.leg_count):
        instrument = legs[at(index)].instrument
        if instrument >= 0:
            until_ns = min(until_ns, quotes[at(instrument)].good_until_ns)
    return until_ns


@compiled
def _has_collapsed(control: Record, row: Record) -> bool:
    """Return whether most of a young edge has gone. What is left then is another episode."""
    is_young = control.now_ns - row.episode.start_ns <= max(control.longest_lag_ns, 2 * row.lag_ns)
    lost_bp = row.episode.peak_net_edge_bp - row.net_edge_bp
    return bool(is_young and lost_bp > max(row.net_edge_bp, 2 * row.spread_bp + FLICKER_BP))


@compiled
def confirm_edge(control: Record, quotes: Records, legs: Records, row: Record) -> None:
    """Give a row that has an edge its status, by whether the edge has lasted."""
    spec, episode = row.spec, row.episode
    gap_sign = 1.0 if row.gap_bp > row.basis_bp else -1.0
    in_snapshots = False
    for index in range(spec.first_leg, spec.first_leg + spec.leg_count):
        in_snapshots |= _comes_in_snapshots(quotes[at(legs[at(index)].instrument)])
    if in_snapshots:
        _confirm_in_snapshots(control.now_ns, quotes, legs, row, gap_sign)
    else:
        _confirm_in_quotes(control, quotes, legs, row, gap_sign)
    if episode.start_ns == NEVER_NS:
        return
    if in_snapshots:
        if episode.status == Status.UNCONFIRMED.value:
            episode.status = Status.INDICATIVE.value
        if row.sighting.confirmed:
            row.status = Status.INDICATIVE.value
    elif row.sighting.confirmed:
        row.status = Status.OPPORTUNITY.value
        if episode.status != Status.OPPORTUNITY.value:
            episode.status = Status.OPPORTUNITY.value
            episode.peak_net_edge_bp = -math.inf
    counts = row.status == Status.OPPORTUNITY.value or episode.status != Status.OPPORTUNITY.value
    if counts and row.net_edge_bp > episode.peak_net_edge_bp:
        episode.peak_net_edge_bp = row.net_edge_bp
        episode.peak_risk_bp = row.model_risk_bp
        episode.peak_gap_bp = row.gap_bp
        episode.peak_size = displayed_size(quotes, legs, row, gap_sign)


@compiled
def _comes_in_snapshots(quote: Record) -> bool:
    mostly_daily = quote.lone_majority >= DAILY_MAJORITY and quote.snapshot_after != NEVER_NS
    return bool(quote.is_snapshot or mostly_daily or quote.time_ns <= quote.inferred_until_ns)


@compiled
def _confirm_in_snapshots(
    now_ns: int, quotes: Records, legs: Records, row: Record, gap_sign: float
) -> None:
    """Confirm an edge in closes or bars once every leg's next price shows the edge too.

    Closes and bars are not simultaneous, so one set of prices proves nothing.
    """
    spec, sighting = row.spec, row.sighting
    if (
        sighting.edge_bp * gap_sign < row.net_edge_bp / 2
    ):  # A small edge does not vouch for a large one.
        sighting.time_ns, sighting.edge_bp = now_ns, gap_sign * row.net_edge_bp
    sighting.confirmed, sighting.waiting = True, False
    for index in range(spec.first_leg, spec.first_leg + spec.leg_count):
        quote = quotes[legs[index].instrument]
        if _comes_in_snapshots(quote) and quote.time_ns <= sighting.time_ns:
            sighting.confirmed = False
    row.status = Status.OK.value if sighting.confirmed else Status.UNCONFIRMED.value


@compiled
def _confirm_in_quotes(
    control: Record, quotes: Records, legs: Records, row: Record, gap_sign: float
) -> None:
    """Confirm an edge in live quotes once the edge has outlasted our latency and any feed's lag."""
    spec, sighting = row.spec, row.sighting
    now_ns, seen_bp = control.now_ns, sighting.edge_bp * gap_sign
    # A jump beyond what quotes can wander inside their spreads is a new edge, on top of any old.
    if seen_bp <= 0.0 or row.net_edge_bp > seen_bp + 2 * row.spread_bp + FLICKER_BP:
        sighting.is_first = not sighting.was_compared
        sighting.time_ns, sighting.edge_bp, sighting.confirmed = (
            now_ns,
            gap_sign * row.net_edge_bp,
            False,
        )
    elif sighting.confirmed and row.net_edge_bp < seen_bp:
        sighting.edge_bp = gap_sign * row.net_edge_bp
    row.status, row.blocked_leg = Status.OK.value, -1
    if not sighting.confirmed:
        # An edge in a contract's very first quotes came from no move that a feed could be late for.
        lag_ns = 0 if row.one_feed else max(control.max_lag_ns, 2 * row.lag_ns)
        wait_ns, slack_ns = (0, lag_ns) if sighting.is_first else (lag_ns, 0)
        check_ns = sighting.time_ns + max(wait_ns, control.latency_ns + 1)
        row.status = Status.LAGGING.value if row.lag_ns else Status.UNCONFIRMED.value
        stands = row.one_feed and row.net_edge_bp <= LARGE_EDGE_BP
        for index in range(spec.first_leg, spec.first_leg + (0 if stands else spec.leg_count)):
            instrument = legs[index].instrument
            since_ns = quotes[instrument].time_ns - sighting.time_ns + slack_ns
            if since_ns < 0 or (since_ns == 0 and row.net_edge_bp > LARGE_EDGE_BP):
                check_ns = max(check_ns, sighting.time_ns + control.silence_ns)
            if since_ns < 0 and row.blocked_leg < 0 and not row.one_feed:
                row.status, row.blocked_leg = Status.LAGGING.value, instrument
        sighting.confirmed = now_ns >= check_ns
        if sighting.confirmed:
            row.status, row.blocked_leg = Status.OK.value, -1
        else:
            sighting.check_ns, control.check_ns = check_ns, min(control.check_ns, check_ns)
    sighting.waiting = not sighting.confirmed


@compiled
def _check_legs(now_ns: int, quotes: Records, legs: Records, row: Record) -> None:
    spec = row.spec
    row.status = Status.OK.value
    row.blocked_leg = -1
    first_leg = spec.first_leg
    if legs[at(first_leg)].instrument < 0:
        row.status = Status.NO_MARKET.value
        first_leg += 1
    if row.good_until_ns < now_ns:
        for index in range(first_leg, spec.first_leg + spec.leg_count):
            instrument = legs[index].instrument
            if quotes[instrument].good_until_ns < now_ns:
                row.status = quotes[instrument].fault
                row.blocked_leg = instrument
                return
    if row.status == Status.OK.value and not math.isfinite(row.gap_bp):
        # Prices so wild that no rate follows from them.
        row.status = Status.CROSSED.value
        row.blocked_leg = legs[spec.first_leg].instrument


@compiled
def _find_edge(row: Record) -> None:
    spec = row.spec
    if math.isnan(spec.given_basis_bp):
        # A wrong volatility or interpolation is a steady error, which the basis takes in.
        row.basis_bp = trailing_basis_bp(row)
        row.model_risk_bp = max(spec.turn_risk_bp, row.trailing.turn_risk_bp)
    else:
        row.basis_bp = spec.given_basis_bp
        if spec.is_ceiling:
            row.basis_bp = min(row.basis_bp, row.gap_bp)
        row.model_risk_bp = row.volatility_risk_bp + spec.curve_risk_bp + spec.turn_risk_bp
    if not spec.tradable:
        row.status = Status.INDICATIVE.value
    elif math.isnan(row.basis_bp):
        row.status = Status.WARMING.value
    else:
        row.net_edge_bp = edge_before_risk(row) - row.model_risk_bp


@compiled
def edge_before_risk(row: Any) -> Any:
    """Return the gap beyond its basis and costs, of one row or signal or of an array of them."""
    return abs(row["gap_bp"] - row["basis_bp"]) - row["spread_bp"] - row["fee_bp"]


@compiled
def displayed_size(quotes: Records, legs: Records, row: Record, gap_sign: float) -> float:
    """Return how many contracts every leg's displayed size allows, or NaN if none shows one."""
    spec = row.spec
    size = math.inf
    for index in range(spec.first_leg, spec.first_leg + spec.leg_count):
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
    episode = row.episode
    ended = episodes[control.episode_count]
    control.episode_count += 1
    ended.row = index
    ended.status = episode.status
    ended.start_ns = episode.start_ns
    ended.end_ns = min(end_ns, episode.edge_lost_ns)
    ended.gap_sign = episode.gap_sign
    ended.peak_net_edge_bp = episode.peak_net_edge_bp
    ended.peak_risk_bp = episode.peak_risk_bp
    ended.peak_gap_bp = episode.peak_gap_bp
    ended.peak_size = episode.peak_size
    episode.start_ns = NEVER_NS
    control.wake = True  # Python looks at once for a leg that trailed.
