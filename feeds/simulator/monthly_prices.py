"""Fair values of the futures that settle on a month's mean overnight fixing."""

from datetime import timedelta
from functools import lru_cache

import numpy as np

from feeds.simulator import contracts
from feeds.simulator.model import Floats, Integers
from feeds.simulator.path import PathState
from rates.conventions import FUTURES
from rates.dates.instants import midnight_ns
from rates.instruments import OvernightFixing, RateFuture

_EPOCH_YEAR = 1970


def averaged_prices(state: PathState, root: contracts.Root, count: int) -> Floats:
    """Return the expected final prices of this month's future and the following futures.

    A fixing is linear in its night's growth, so the mean of the expected fixings is exact.
    """
    index = OvernightFixing.named(FUTURES[root].index)
    curve = state.curves[index.currency]
    front = curve.now_ns.astype("datetime64[ns]").astype("datetime64[M]").astype(np.int64)
    months = [
        _nights(RateFuture(root, _EPOCH_YEAR + month // 12, month % 12 + 1))
        for month in range(int(front.min()), int(front.max()) + count)
    ]
    start_ns, end_ns, days = np.hstack(months)
    growth = curve.expected_nightly_growth(start_ns, end_ns)
    percent = state.fixing_basis.percent(index, growth, start_ns, end_ns)
    firsts = np.cumsum([0, *(each.shape[1] for each in months[:-1])])
    means = np.add.reduceat(percent * days, firsts, axis=1) / np.add.reduceat(days, firsts)
    return 100 - np.take_along_axis(means, front - front.min() + np.arange(count), axis=1)


@lru_cache(maxsize=1024)
def _nights(future: RateFuture) -> Integers:
    """Return the start and end of each fixing's night, and the night's days within the month."""
    calendar = OvernightFixing.named(future.spec.index).calendar
    days = [future.period.start + timedelta(count) for count in range(future.period.days)]
    fixed_on = [calendar.preceding(day) for day in days]
    return np.array(
        [
            (midnight_ns(day), midnight_ns(calendar.add_days(day, 1)), fixed_on.count(day))
            for day in dict.fromkeys(fixed_on)
        ]
    ).T
