from dataclasses import replace
from datetime import date

import pytest

from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.pricing.caps import Cap
from rates.pricing.swaps import Swap
from tests.replays import Replay, orders, prices_seen, two_way

NOON = "2025-03-03T13:00"
QUARTERS = tuple(spot_periods(Currency.USD, date(2025, 3, 3), Tenor(36), 3, overnight=True)[1:])
CAP = Cap(Currency.USD, QUARTERS, 0.04, overnight=True)
CAP_MARKET = [
    *two_way(NOON, {f"USD.OIS.{tenor}": 4.0 for tenor in ("3M", "1Y", "2Y", "3Y", "5Y")}),
    *two_way(NOON, {"USD.CAPVOL.1Y": 70, "USD.CAPVOL.2Y": 100, "USD.CAPVOL.3Y": 120}, 0.5),
]


@pytest.mark.parametrize(("face", "dealt_yield"), [(1e6, 0.0399), (-1e6, 0.0401)])
def test_a_par_bond_is_dealt_at_the_price_of_the_quoted_yield(face, dealt_yield):
    rows = [
        (f"2024-03-05T15:0{minute}", f"UST.PAR.{tenor}", 3.99, 4.01)
        for minute in (0, 1)
        for tenor in ("1Y", "2Y", "5Y", "10Y")
    ]
    (price,) = Replay(rows, orders(("2024-03-05", {"UST.PAR.10Y": face}))).fills["price"]
    discount = 1 / (1 + dealt_yield / 2)
    by_yield = sum(2 * discount**period for period in range(1, 21)) + 100 * discount**20
    assert price - 100 == pytest.approx(by_yield - 100, rel=0.001)


@pytest.mark.parametrize("floor", [False, True])
@pytest.mark.parametrize("strike", [0.03, 0.04, 0.055])
def test_a_cap_is_worth_its_caplets(strike, floor):
    cap = replace(CAP, strike=strike, floor=floor)
    caplets = [replace(cap, periods=(period,)) for period in QUARTERS]
    whole, *parts = prices_seen(CAP_MARKET, [cap, *caplets], NOON)
    assert whole.fair == pytest.approx(sum(part.fair for part in parts), rel=1e-12)
    assert sum(part.bid for part in parts) < whole.fair < sum(part.ask for part in parts)


@pytest.mark.parametrize("strike", [0.03, 0.055])
def test_a_cap_less_a_floor_is_a_swap(strike):
    cap, swap = replace(CAP, strike=strike), Swap(Currency.USD, QUARTERS, QUARTERS, 0.0, 1.0, True)
    cap, floor, swap = prices_seen(CAP_MARKET, [cap, replace(cap, floor=True), swap], NOON)
    paying_the_strike = (swap.mid - 100 * strike) * swap.point_value
    assert (cap.fair - floor.fair) / 100 == pytest.approx(paying_the_strike, abs=1e-9)


def test_a_strike_away_from_the_money_has_the_smile_as_model_risk_and_not_as_cost():
    caps = [replace(CAP, strike=strike) for strike in (0.0394, 0.055)]
    (at_the_money, away), (bare_at_the_money, bare_away) = (
        prices_seen(CAP_MARKET, caps, NOON, smile_reserve=share) for share in (0.1, 0)
    )
    assert at_the_money.model_risk == pytest.approx(bare_at_the_money.model_risk, rel=0.05)
    assert away.ask == bare_away.ask
    assert away.model_risk > 2 * bare_away.model_risk
