"""How an exchange shares one trade among the orders that rest at its price."""

import math

from scanner.kernel.compiling import compiled

Sizes = tuple[float, ...]

_DUST = 1e-9


@compiled
def allocation(
    traded: float, top: float, sizes: Sizes, place: int, time_exponent: float, least_lots: float
) -> float:
    """Return the lots of a trade that go to the order at `place` in `sizes`, which is oldest first.

    The `top` order is not in `sizes`, and is filled first. Then each order gets its pro-rata share,
    rounded down, and the rest goes to the oldest orders that have room. With a `time_exponent` k,
    an order of size v with P lots ahead in a level of V has the share ((V − P)^k − (V − P − v)^k) /
    V^k.
    """
    total = 0.0
    for size in sizes:
        total += size
    traded = min(max(traded - top, 0.0), total)
    if traded <= 0.0:
        return 0.0
    left, behind, own, room_ahead = traded, total, 0.0, 0.0
    for index in range(len(sizes)):
        size, lots = sizes[index], 0.0
        if time_exponent > 0.0:
            later = max(behind - size, 0.0)
            share = (behind / total) ** time_exponent - (later / total) ** time_exponent
            lots = min(float(math.floor(traded * share + _DUST)), size)
            lots = lots if lots >= least_lots else 0.0
        left, behind = left - lots, behind - size
        if index < place:
            room_ahead += size - lots
        elif index == place:
            own = lots
    return min(own + max(left - room_ahead, 0.0), sizes[place])
