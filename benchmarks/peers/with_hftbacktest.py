"""hftbacktest, with a compiled handler that is told which instrument each tick is for."""

import hftbacktest as hft
import numba
import numpy as np
import parity

STEP = 1e-6

ticks, work = parity.load()
gap_bp = numba.njit(parity.GAPS[work])


def asset(time_ns, bid, ask):
    """It keeps a book of levels, so a quote is two levels taken away and two put in."""
    events = np.zeros((len(time_ns), 4), hft.event_dtype)
    sides = np.array([hft.BUY_EVENT, hft.SELL_EVENT] * 2, np.uint64)
    events["ev"] = sides | hft.DEPTH_EVENT | hft.LOCAL_EVENT | hft.EXCH_EVENT
    events["exch_ts"] = events["local_ts"] = time_ns[:, None]
    events["px"] = np.column_stack([np.roll(bid, 1), np.roll(ask, 1), bid, ask])
    events["qty"] = [0, 0, 1, 1]
    needed = np.ones(events.shape, bool)
    needed[:, :2] = events["px"][:, :2] != events["px"][:, 2:]
    needed[0, :2] = False
    data = np.ascontiguousarray(events[needed])
    made = hft.BacktestAsset().data([data]).linear_asset(1.0).constant_order_latency(0, 0)
    made = made.risk_adverse_queue_model().no_partial_fill_exchange()
    return made.trading_value_fee_model(0, 0).tick_size(STEP).lot_size(1), data


@numba.njit
def replay(backtest, times_ns, instruments, starts, readers, terms, legs):
    mids, count, total_bp = np.full(len(starts), np.nan), 0, 0.0
    for tick in range(len(times_ns)):
        while backtest.current_timestamp < times_ns[tick] or tick == 0:
            if backtest.wait_next_feed(False, 10**15) == 1 or tick == 0:
                break
        depth = backtest.depth(instruments[tick])
        mids[instruments[tick]] = (depth.best_bid + depth.best_ask) / 2
        for contract in readers[starts[instruments[tick]] : starts[instruments[tick] + 1]]:
            gap = gap_bp(terms[contract], legs[contract], mids, times_ns[tick])
            if gap == gap:
                count += 1
                total_bp += gap
    return count, total_bp


present, numbers = np.unique(ticks["instrument"], return_inverse=True)
assets = [
    asset(*(ticks[name][ticks["instrument"] == each] for name in ("time_ns", "bid", "ask")))
    for each in present
]
backtest = hft.HashMapMarketDepthBacktest([made for made, _ in assets])
used, readers = ticks["uses"][present].nonzero()
starts = used.searchsorted(np.arange(len(present) + 1))
plan = starts, readers, ticks["terms"], present.searchsorted(ticks["legs"])
replay(backtest, ticks["time_ns"][:0], numbers[:0], *plan)  # Compile first.
parity.report(lambda: replay(backtest, ticks["time_ns"], numbers, *plan))
