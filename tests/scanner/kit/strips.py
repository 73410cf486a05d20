"""A made-up strip of Eurodollar closes, and its calendar worked out apart from the product's."""

from functools import cache

import numpy as np
import pandas as pd

from strategies import Strategy

DAYS = pd.bdate_range("2006-02-01", "2006-07-14")
IMM_DATES = [d for d in pd.date_range("2000", "2026", freq="WOM-3WED") if d.month % 3 == 0]


def nth(day, n):
    start = [each for each in IMM_DATES if each > pd.Timestamp(day)][n - 1]
    return f"ED{'HMUZ'[start.month // 3 - 1]}{start.year}"


@cache
def daily_strip():
    rng, rows = np.random.default_rng(7), []
    level, slope = (rng.normal(0, size, len(DAYS)).cumsum() for size in (0.02, 0.004))
    for day, shift, tilt in zip(DAYS, level, slope, strict=True):
        starts = [each for each in IMM_DATES if each > day][:7]
        for n, start in enumerate(starts, 1):
            if (start - day).days >= 2:  # The close of its last day comes after its last trade.
                price = 95 + shift - (0.08 + tilt) * (start - day).days / 91
                rows.append((f"{day:%Y-%m-%d}T20:00:00Z", nth(day, n), round(price * 200) / 200))
    return pd.DataFrame(rows, columns=["time", "symbol", "price"])


def strip_rows(last="2100"):
    return [(t[:-1], s, p) for t, s, p in daily_strip().itertuples(index=False) if t[:10] <= last]


@cache
def closes():
    frame = daily_strip()
    table = frame.pivot(index="time", columns="symbol", values="price")
    return table.set_axis(pd.to_datetime(table.index.str[:10]))


def by_place(weights):
    """The sum of the closes at some places, each times its weight."""
    return pd.Series(
        [sum(w * closes().loc[d].get(nth(d, n)) for n, w in weights.items()) for d in DAYS], DAYS
    )


def at_closes(action):
    """A strategy that calls an action with its context at every close."""

    class AtCloses(Strategy):
        def on_close(self):
            action(self.context)

    return AtCloses


def dealt(fills):
    """Each fill's day, symbol and quantity."""
    times = fills["time"] if "time" in fills else pd.to_datetime(fills["time_ns"])
    return sorted(zip(times.dt.strftime("%Y-%m-%d"), fills.symbol, fills.quantity, strict=True))
