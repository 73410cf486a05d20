"""The named scenarios, and value at risk from the moves of stored days."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from rates.conventions import INDICES, currencies
from rates.curves import CurveName
from rates.curves.interpolation import Floats, Ordinals
from scanner.desk.shocks import Shock, ShockMaker
from scanner.market.policies import full_policy
from scanner.settings import Settings
from scanner.valuation.market_state import MarketState

FEWEST_DAYS = 20  # Of history, for a value at risk.

_SHIFTS_BP = -100.0, -25.0, -10.0, 10.0, 25.0, 100.0
_TWIST_BP, _TWIST_YEARS = 10.0, (2, 10)
_SURPRISE_BP = 25.0
_VOLATILITY_BP, _SPOT_SHARE = 10.0, 0.01


def named_shocks(
    maker: ShockMaker,
    names: Collection[CurveName],
    state: MarketState,
    settings: Settings,
    pairs: Collection[str],
    *,
    has_vega: bool,
) -> dict[tuple[str, str], Shock]:
    """Return the scenarios that bear on a book, by kind and name."""
    found, today = {}, state.day.toordinal()
    for bp in _SHIFTS_BP:
        found["shift", f"All rates {bp:+g} bp"] = maker.shaped(partial(_step, bp, today, None))
    for years in _TWIST_YEARS:
        for word, bp in ("Steeper", _TWIST_BP), ("Flatter", -_TWIST_BP):
            name = f"{word} by {2 * _TWIST_BP:g} bp over {years} years"
            found["twist", name] = maker.shaped(partial(_twist, bp, today, 365 * years))
    for currency in sorted({name.currency for name in names}):
        ois = CurveName.of(currency, overnight=True)
        policy = full_policy(ois, settings, state.time_ns) if ois.rate_index else None
        meetings = policy.meetings if policy and policy.steps_from(state.day) else ()
        if meeting := next((each for each in meetings if each.decision >= state.day), None):
            bank, start = INDICES[ois.rate_index or ""].bank, meeting.effective.toordinal()
            for bp in _SURPRISE_BP, -_SURPRISE_BP:
                name = f"{bank} of {meeting.decision} surprises by {bp:+g} bp"
                found["meeting", name] = maker.shaped(partial(_step, bp, start, currency))
    for side in (1, -1) if has_vega else ():
        rises = dict.fromkeys(currencies(), side * _VOLATILITY_BP)
        found["volatility", f"Volatility {side * _VOLATILITY_BP:+g} bp"] = Shock(
            volatilities_bp=rises
        )
    for pair in sorted(pairs):
        for share in _SPOT_SHARE, -_SPOT_SHARE:
            found["spot", f"{pair} {share:+.0%}"] = Shock(spots={pair: math.log1p(share)})
    return found


def value_at_risk(gains: Floats, level: float) -> tuple[Floats, Floats]:
    """Return the value at risk and the expected shortfall, as losses.

    The value at risk is the loss that is exceeded on no more than 1 − `level` of days. The expected
    shortfall is the mean of the losses from the value at risk upwards. `gains` has a column for
    each day. Both figures are NaN if the days are too few.
    """
    days = gains.shape[-1]
    if days < FEWEST_DAYS:
        return (unknown := np.full(gains.shape[:-1], math.nan)), unknown
    worst = -np.sort(gains, axis=-1)[..., : math.ceil(round((1 - level) * days, 9))]
    return worst[..., -1], worst.mean(axis=-1)


def _step(bp: float, start: int, currency: object, name: CurveName, days: Ordinals) -> Floats:
    """Return a rise in one currency's rates from a day on. A currency of None means all."""
    return bp * (days >= start) * (currency in (None, name.currency))


def _twist(bp: float, today: int, length: int, _: CurveName, days: Ordinals) -> Floats:
    """Return a rise that runs from −`bp` tonight to `bp` after so many days, and stays."""
    rises: Floats = bp * (2 * np.minimum((days - today) / length, 1.0) - 1)
    return rises
