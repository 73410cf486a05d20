"""Markets in swaptions. Their volatility has a hump, which no line between the quotes follows."""

import numpy as np

from tests.scanner.unearned import markets
from tests.scanner.unearned import random_deals as deals
from tests.scanner.unearned.markets import Market
from tests.scanner.unearned.random_deals import Menu
from tests.scanner.unearned.todays_worlds import HELD
from tests.scanner.unearned.worlds import (
    CAPS,
    DAY,
    LIBOR_FORWARDS,
    MINUTE,
    USD,
    World,
    intraday,
    move_sizes,
    named,
)


def _humped_volatility_bp(years):
    return 50 + 250 * years * np.exp(-1.5 * years)


def _volatilities(expiries, tenors):
    return tuple(f"USD.SWAPTION.{a}.{b}" for a in expiries.split() for b in tenors.split())


RATES = (*LIBOR_FORWARDS[1:], *named("USD.SWAP.", "4Y 5Y 7Y"))
QUOTED = _volatilities("3M 1Y 2Y", "1Y 4Y")
_BETWEEN = tuple(
    each
    for each in _volatilities("3M 6M 9M 1Y 15M 18M 21M 2Y", "1Y 2Y 3Y 4Y")
    if each not in QUOTED
)
_DEALS = (
    deals.straddle,
    deals.swaption,
    deals.payer_against_receiver_and_swap,
    deals.swaption_against_swap,
    deals.straddle_spread,
)
_LIKELY = HELD | {"deal": (deals.straddle, deals.swaption_against_swap, deals.straddle_spread)}

# The last step quotes every expiry and tenor that can be drawn, and so shows what each was worth.
SWAPTIONS = World(
    "swaptions",
    Market(
        ("USD.FRA.0X3", *RATES, *QUOTED, *_BETWEEN),
        intraday("2018-03-06", MINUTE, 5),
        move_sizes(5, 0.3, {}),
        sigma_bp=_humped_volatility_bp,
        lean=0.9,
        flaws=(markets.only_at(_BETWEEN, [4]),),
    ),
    Menu(USD, False, RATES, (3, 24), MINUTE, move_bp=1),
    _DEALS,
    _LIKELY,
)
# Each step is a fixing day, on which swaptions expire and deliver their swaps.
SWAPTION_EXPIRIES = World(
    "swaption_expiries",
    Market(("USD.LIBOR.3M", *RATES, *QUOTED), CAPS.market.times_ns, sigma_bp=_humped_volatility_bp),
    Menu(USD, False, RATES, (3, 21), DAY, move_bp=20),
    _DEALS,
    _LIKELY,
)

QUICK, SLOW = (SWAPTIONS,), (SWAPTION_EXPIRIES,)
