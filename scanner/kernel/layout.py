"""The records that Python and the kernel share."""

from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

Records = npt.NDArray[Any]
Record = Any  # One element of `Records`. The kernel can also read its fields as attributes.

NEVER_NS = 2**63 - 1
LONG_AGO_NS = -(2**62)
_CACHE_LINE_BYTES = 64
DAILY_MAJORITY = 2  # A quote's `lone_majority` from which it counts as mostly daily.


class Status(IntEnum):
    """A status says whether a signal can be traded. From STALE on, a leg blocks it."""

    OK = 0
    OPPORTUNITY = 1
    UNCONFIRMED = 2  # An edge that has yet to last, or to show in the next closes too.
    LAGGING = 3  # An edge that a leg may only be late for.
    WARMING = 4  # Too little history for a standing basis.
    INDICATIVE = 5  # A gap in closes or against a fixing, which no one could have dealt on.
    NO_MARKET = 6  # An implied price, with no quote to compare.
    STALE = 7
    CROSSED = 8
    ONE_SIDED = 9
    BAD_PRINT = 10  # The leg's latest quote was set aside.

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


class Formula(IntEnum):
    PARITY = 0
    TEXTBOOK = 1
    BASIS = 2
    LINEAR = 3  # A weighted sum of quotes, with no convexity.
    STRIP = 4  # A future against shorter futures on the same rate, each with its convexity.


class TickKind(IntEnum):
    QUOTE = 0
    TRADE = 1
    LEVEL = 2  # Of the book, below the best.


class Pause(IntEnum):
    """Names the reasons for which the kernel pauses. For streamed quotes it returns its cursor."""

    DRAINED = 0  # The batch is used up.
    DUE = -1  # The instant's ticks are in the book, and orders or jobs come before its signals.
    WAKE = -2  # The instant's signals are done, and a strategy or a full buffer needs Python.
    SUSPECT = -3  # The next instant has a quote that Python must judge before any goes in.


def as_structs(records: Records) -> list[Any]:
    """Return views whose attributes are the records' fields, as plain Python numbers.

    A view reads or writes one field several times as quickly as numpy does.
    """
    return list((_struct(records.dtype) * len(records)).from_buffer(records.data))


_struct = cache(np.ctypeslib.as_ctypes_type)


def _record(**fields: npt.DTypeLike) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def _spaced(**fields: npt.DTypeLike) -> np.dtype[np.void]:
    """Return a record type of an odd number of cache lines, so that arrays use every cache set."""
    size = _record(**fields).itemsize
    lines = (size // _CACHE_LINE_BYTES + 1) | 1
    return _record(**fields, padding=f"S{lines * _CACHE_LINE_BYTES - size}")


# One per instrument.
QUOTE = _record(
    # All that a change of size touches comes first, so that it lies together.
    quiet_turn="i8",  # In this turn of the kernel, and up to that time, `resize_quote` will do.
    quiet_until_ns="i8",
    repeats_until_ns="i8",  # No later than any of its rows' `repeats.until_ns`.
    resizes="i8",  # How many its rows have yet to count, and the time of the last.
    resized_ns="i8",
    time_ns="i8",
    good_until_ns="i8",
    max_age_ns="i8",
    mark_ns="i8",
    bid="f8",
    ask="f8",
    bid_size="f8",
    ask_size="f8",
    bid_top="f8",  # What is left of the order that made each side's price by bettering the market.
    ask_top="f8",
    lone_majority="i8",  # Its count of daily ticks, less its count of intraday ticks.
    sound_ticks="i8",
    # The rest.
    first_reader="i8",  # Its part of `readers`.
    end_reader="i8",
    repriced_ns="i8",  # When it last changed in a way that rows must read their legs again for.
    level="f8",  # What the next quote is judged against: `mark`, or an outright as quoted.
    jump_floor="f8",  # A move up to this is never suspect.
    lowest="f8",  # The range of real quotes.
    highest="f8",
    mid="f8",  # As quoted, except that an outright is held as points.
    half_spread="f8",  # In the units of `mid`; the assumed one where the data has none.
    lowest_bid="f8",  # Each side's worst price since scanner/books/taken.py last read and reset it.
    highest_ask="f8",
    mark="f8",  # From the latest sound quote: its `mid`, unless it is very wide.
    high="f8",  # Of `mark`, since the last calibration.
    low="f8",
    expires_ns="i8",
    assumed_half_spread="f8",
    curve_low="f8",  # Outside this band, the curve that uses the quote is rebuilt.
    curve_high="f8",
    wake_low="f8",  # Outside this band, a strategy is woken.
    wake_high="f8",
    anchor_outright="f8",  # An outright's mid and the spot, when the outright last changed.
    anchor_spot="f8",
    spot="i8",  # The instrument id of a forward's spot.
    contract="i8",  # Its own id, or that of the contract whose trades or level it holds.
    deeper="i8",  # The id of the next level of the book, or -1.
    pip="f8",
    widest_mark="f8",  # A half spread beyond this says little about the mid.
    jump_per_root_year="f8",  # What a suspect move must exceed grows by this with time.
    first_ns="i8",
    lone_ticks="i8",  # How many in a row came half a day or more after the one before.
    inferred_until_ns="i8",  # Its two-way quotes up to then were inferred from its trades.
    snapshot_after="i8",  # That many in a row, and the quotes are taken for daily snapshots.
    fault="i1",  # The status it gives a signal once `good_until_ns` has passed.
    planned="i1",  # What the scanners' plan knows of it: 0 nothing, 1 a tick, 2 a mark.
    kind="i1",  # A TickKind.
    read_afresh="?",  # No row keeps anything that depends on its price: it is their `fx_quote`.
    has_orders="?",  # An order rests in it.
    is_snapshot="?",  # A bar, a close or a daily quote: the market once, and not dealable since.
    is_outright="?",
    is_fixing="?",
    awaited="?",  # An order waits for its next quote.
    streamed="?",  # A strategy takes its every quote.
)

# The latest changes of any quote's `mark` and `level`, in a ring.
MOVE = _record(time_ns="i8", instrument="i8", change="f8", level_change="f8")
MOVES_KEPT = 2**16

# A rate in a signal: a future, FRA or fixing. Its decimal rate is intercept + scale × mid.
_RATE_FIELDS = {
    "intercept": "f8",
    "scale": "f8",
    "start_ns": "i8",
    "end_ns": "i8",
    "accrual_years": "f8",
    "exponent": "f8",  # Its convexity z, where the kernel does not work that out.
    "is_future": "?",
    "compounded": "?",
    "averaged": "?",  # Then d·(futures − forward) is its `exponent`.
}

# One per quote in a signal. A row's first leg is its market, and the rates that imply it come next.
LEG = _record(
    instrument="i8",  # -1 for a market that is not quoted.
    weight="f8",  # In the implying rate, in the FX rate at the start, or in the forward.
    end_weight="f8",  # In the FX rate at the end.
    lots="f8",  # To trade for each market contract sold, in the units of the quote's size.
    **_RATE_FIELDS,
    # Loops that end on these, and not on a count, are not unrolled, which for so few legs is slow.
    is_last_rate="?",
    is_last="?",
    # Kept between ticks.
    exponent_per_ns="f8",
    seen_mid="f8",
    continuous="f8",  # The continuous rate at `seen_mid`.
)

# What is stored of each evaluation.
_SIGNAL_FIELDS = {
    "time_ns": "i8",
    "market_price": "f8",
    "implied_price": "f8",
    "convexity_bp": "f8",
    "gap_bp": "f8",
    "basis_bp": "f8",
    "spread_bp": "f8",
    "fee_bp": "f8",
    "model_risk_bp": "f8",
    "net_edge_bp": "f8",  # The edge less its model risk. Every decision goes by it.
    "sigma": "f8",
    "blocked_leg": "i4",
    "status": "i1",
}
SIGNAL = _record(z_score="f8", row="i4", **_SIGNAL_FIELDS)

# The parts of a row, each with one job.

# Signals that only repeated the one before, and are not yet in the history. See repeats.py.
REPEATS = _record(until_ns="i8", count="i8")

# What the row compares, rewritten whenever the scanners plan.
SPEC = _record(
    formula="i1",
    tradable="?",
    is_steady="?",  # Nothing but a leg's price can change its gap and edge.
    model="u2",  # The index of the market's currency among the models.
    source_model="u2",  # That of the currency whose rates imply it.
    fx_quote="i8",  # The instrument id of its first FX leg, which is spot if any is; or -1.
    first_leg="i8",
    leg_count="i8",
    expires_ns="i8",
    given_basis_bp="f8",  # NaN asks for the trailing estimate.
    curve_risk_bp="f8",
    turn_risk_bp="f8",  # This error is temporary, so no standing basis takes it in.
    rate_legs="i8",  # How many of the legs after the market have a convexity of their own.
    forward_intercept="f8",
    least_spread_bp="f8",  # The table's half spread for a forward that is made from a curve.
    fx_dealer_half_spread="f8",  # The table's, of its FX swap. Infinite if its legs are futures.
    start_21m_weight="f8",  # Of the textbook's 21M point.
    end_21m_weight="f8",
    is_ceiling="?",  # Any gap below the given basis is normal.
)

# What legs.py last read of the legs, for prices.py. Values are for `chord_start_ns`.
TERMS = _record(
    chord_start_ns="i8",
    repriced_ns="i8",  # When a leg was last repriced.
    implied="f8",  # The implied rate; with FX legs, that plus 1/d at an FX ratio of one.
    implied_per_ns="f8",
    convexity="f8",  # In bp; for PARITY, as a multiple of the implied rate plus 1/d.
    convexity_per_ns="f8",
    source_convexity="f8",  # Likewise, of the rates that imply it.
    source_convexity_per_ns="f8",
    risk_share_if_rich="f8",  # The shares of the convexities that are model risk.
    risk_share_if_cheap="f8",
    source_risk_share="f8",
    price_at_zero="f8",  # The price at which the implied rate plus 1/d is zero.
    rates_spread_bp="f8",
    fx_start="f8",  # These three leave out `fx_quote`, and the next three are its weights in them.
    fx_end="f8",
    fx_half_spread="f8",
    fx_start_weight="f8",
    fx_end_weight="f8",
    fx_spread_weight="f8",
    start_over_end="f8",  # Of its two FX rates, lately.
)

# The mean and variance of the gap, weighted by how long each gap stood. See trailing.py.
TRAILING = _record(
    mean_bp="f8",
    variance="f8",
    turn_risk_bp="f8",
    weight_ns="f8",
    count="i8",
    previous_ns="i8",
    previous_gap_bp="f8",
    previous_model_part_bp="f8",
    excursion_start_ns="i8",
    decay_per_ns="f8",  # Of the repeats.
    model_changed="?",
)

# Of the gap since the warm-up ended. See recording.py.
STATISTICS = _record(
    count="i8",
    first_gap_bp="f8",
    sum_bp="f8",  # About the first gap, which keeps the variance from cancelling.
    sum_squares="f8",
    min_bp="f8",
    max_bp="f8",
    best_net_edge_bp="f8",  # The next four are of the same signal.
    best_ns="i8",
    best_edge_bp="f8",
    best_risk_bp="f8",
    best_cost_bp="f8",
    blocked_count="i8",
    last_blocked_leg="i8",
)

# When to wake a strategy.
WAKE = _record(edge_bp="f8", z="f8", gap_low_bp="f8", gap_high_bp="f8")

# An edge that has been seen, and whether it has lasted. See edge.py.
SIGHTING = _record(
    time_ns="i8",
    edge_bp="f8",  # With the gap's sign.
    check_ns="i8",  # When time alone could confirm it.
    is_first="?",  # Whether it was in the row's first signal.
    was_compared="?",
    confirmed="?",
    waiting="?",  # Whether it is in two-way quotes, and has yet to last.
)

OPEN_EPISODE = _record(
    status="i1",  # UNCONFIRMED, until it proves an OPPORTUNITY or INDICATIVE.
    start_ns="i8",  # NEVER_NS if there is none.
    edge_lost_ns="i8",
    gap_sign="f8",
    peak_net_edge_bp="f8",
    peak_risk_bp="f8",
    peak_gap_bp="f8",
    peak_size="f8",
)

# One per variant, scanner and contract. What most signals touch comes first.
ROW = _spaced(
    repeats=REPEATS,
    **_SIGNAL_FIELDS,
    woken="?",
    worked="?",  # A resting order takes its price from it.
    one_feed="?",  # Its legs share a clock, so none can be late.
    model_part_bp="f8",  # How much of the gap is the convexity model's.
    volatility_risk_bp="f8",  # How much of it an error in the volatilities could be.
    good_until_ns="i8",  # It is exact while there is an edge or an episode, and else no later.
    calm_until_ns="i8",  # Up to then it has no edge, fault or episode, unless a price gives it one.
    unseen_until_ns="i8",  # Up to then it is calm, and no one asks for its signals. See unseen.py.
    next_record_ns="i8",
    wake=WAKE,
    terms=TERMS,
    spec=SPEC,
    trailing=TRAILING,
    statistics=STATISTICS,
    sighting=SIGHTING,
    episode=OPEN_EPISODE,
    lag_ns="i8",  # The longest by which one of its legs has been seen to trail.
)

# One per order that rests in a contract's book. Sizes are in lots.
ORDER = _record(
    instrument="i8",  # -1 for a free slot.
    account="i8",
    side="f8",  # +1 buys.
    price="f8",  # NaN while it is out of the book.
    tick="f8",
    leaves="f8",
    joined="i8",  # Its place among all orders, in time.
    joined_ns="i8",
    # The others at its price: the top order, all that are ahead with that, and all there are.
    top="f8",
    ahead="f8",  # Infinite until the level has been seen.
    level="f8",
    is_top="?",
    # Its matching rule.
    top_order="?",
    at_most_fifo="?",
    through_only="?",  # It fills only when the market goes through its price.
    time_exponent="f8",
    least_lots="f8",
    # For Python to book.
    allotted="f8",  # Scratch, while one trade is shared out.
    filled="f8",
    filled_in_queue="f8",  # Of those, by trades at its own price.
    fill_price="f8",
    fill_joined_ns="i8",
    mid_before="f8",  # The contract's mid before the fill.
    crossed="?",  # The other side of the book has come to its price.
    # If a suspect price has reached it. It cannot be withdrawn until the next sound one.
    suspect_ns="i8",  # 0 if none has.
    swept="f8",  # What trades at such prices would fill, and the last of those prices.
    swept_at="f8",
    # If it follows a signal.
    row="i8",  # -1 if it does not.
    gap_sign="f8",
    bp_per_point="f8",  # Of edge, for a change of 1 in its price.
    wanted_edge_bp="f8",
    target="f8",
    next_price="f8",  # On its way to the exchange, until `next_ns`.
    next_ns="i8",
    latency_ns="i8",
    amendments="i8",
)

# One per strategy that has a compiled rule.
RULE = _record(
    code="u8",  # The addresses of its machine code and of its state.
    state="u8",
    state_size="i8",
    answer="i8",  # A RuleAnswer, for this instant.
)
UNWATCHED = -2  # In place of an instrument's `leg` in a rule.


class RuleAnswer(IntEnum):
    SLEEP = 0
    WAKE = 1
    FAILED = 2


EPISODE = _record(
    row="i8",
    status="i8",
    start_ns="i8",
    end_ns="i8",
    gap_sign="f8",
    peak_net_edge_bp="f8",
    peak_risk_bp="f8",
    peak_gap_bp="f8",
    peak_size="f8",
)

# One per variant and currency, in the order of their table.
MODEL = _record(
    sigma="f8",
    mean_reversion="f8",
    variance_lower="f8",  # The share by which the true variance may be lower, or higher.
    variance_upper="f8",
    gaussian="?",
)

CONTROL = _record(
    now_ns="i8",
    turn="i8",  # Counts the times that the kernel has taken over from Python.
    due_ns="i8",  # The next order, job or timer.
    horizon_ns="i8",  # No tick at or before this is still to come, beyond those in the batch.
    check_ns="i8",  # No row's `check_ns` is earlier.
    amend_ns="i8",  # No order's `next_ns` is earlier.
    order_count="i8",  # Of slots in use, or free between those.
    joined_count="i8",
    cursor="i8",
    instant_start="i8",  # The current instant's ticks are [instant_start, cursor).
    signal_count="i8",
    episode_count="i8",
    move_count="i8",
    record_all_left="i8",  # How many more signals are recorded whatever their time.
    record_every_ns="i8",  # After those; 0 records none.
    basis_decay_per_ns="f8",
    min_edge_bp="f8",
    min_z="f8",
    latency_ns="i8",  # An edge must outlast both of these.
    max_lag_ns="i8",
    longest_lag_ns="i8",  # A leg that follows later than this was dislocated, not late.
    silence_ns="i8",  # After this, a leg that has not been quoted again stands by its price.
    bend_15m="i8",
    bend_18m="i8",
    bend_24m="i8",
    bend_share="f8",  # Where the 21M date lies between 18M and 2Y.
    in_instant="?",
    has_steady_rows="?",  # With none, to look for resizes would only waste time.
    resized="?",  # Some quote may have `resizes`.
    judged="?",  # Python has marked the next instant's bad prints.
    unplanned="?",
    curve_moved="?",
    order_ticked="?",
    fixing_ticked="?",
    pause_on_fixings="?",
    wake="?",
    rows_woken="?",
    quotes_woken="?",
    streamed="?",
)


class KernelTicks(NamedTuple):
    """Holds a batch of ticks in the kernel's form. `set_aside` marks the bad prints."""

    time_ns: npt.NDArray[np.int64]
    instrument: npt.NDArray[np.int32]
    bid: npt.NDArray[np.float64]
    ask: npt.NDArray[np.float64]
    bid_size: npt.NDArray[np.float64]
    ask_size: npt.NDArray[np.float64]
    set_aside: npt.NDArray[np.bool_]


class Arrays(NamedTuple):
    """Holds all of the kernel's state, in the order of the kernel's arguments."""

    control: Records
    models: Records
    quotes: Records
    moves: Records
    rows: Records
    legs: Records
    dependents: npt.NDArray[np.uint64]  # By instrument, a bit for each row that uses it.
    histograms: npt.NDArray[np.int64]  # By row, of the gap, for its median.
    signals: Records
    episodes: Records
    orders: Records
    rules: Records = np.zeros(0, RULE)
    rule_legs: npt.NDArray[np.int64] = np.zeros((0, 0), np.int64)  # By rule and instrument.
    # The same rows as `dependents` in a list for each instrument, and then room for a list of all.
    readers: npt.NDArray[np.uint32] = np.zeros(0, np.uint32)
