"""A mid's model risk, a run's, and gains that come only from an error in our own price."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from rates.dates.schedules import spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import (
    Currency,
    Period,
    deposit_period,
    deposit_start,
    fixing_calendar,
)
from rates.pricing import Cap, Fra, Swap
from strategies import FxSwap, Strategy
from strategies.observations import Price
from tests.replays import Replay, business_days, orders, prices_seen, two_way

USD, TODAY = Currency.USD, date(2025, 3, 3)
NOON, LATER, LAST = (f"2025-03-03T13:0{minute}" for minute in range(3))
OIS = {"USD.OIS.3M": 4.2, "USD.OIS.1Y": 3.9, "USD.OIS.2Y": 3.6, "USD.OIS.5Y": 4.0}
QUARTERS = tuple(spot_periods(USD, TODAY, Tenor(48), 3, overnight=True)[8:])
FORWARD = Fra(USD, QUARTERS[0], 0.0, settlement="end", overnight=True)


def steady(mids):
    return [row for time in (NOON, LATER, LAST) for row in two_way(time, mids)]


def test_a_price_unpacks_into_five_fields_and_a_quoted_one_has_no_model_risk():
    quoted, made = prices_seen(two_way(NOON, OIS), ["USD.OIS.2Y", FORWARD], NOON)
    bid, ask, fair, doubt, point_value = made
    assert made == Price(bid, ask, fair, doubt, point_value)
    assert quoted.model_risk == 0 < made.model_risk


def test_closes_in_whole_basis_points_carry_their_rounding():
    def risk(shift):
        rows = [(NOON, symbol, mid + shift) for symbol, mid in dense.items()]
        return prices_seen(rows, ["USD.OIS.7Y"], NOON)[0].model_risk

    dense = {f"USD.OIS.{years}Y": 4.0 for years in (1, 2, 3, 4, 5, 6, 8, 9, 10)}
    assert risk(0.0) > 1.1 * risk(0.001)


def test_a_par_bond_is_its_quote():
    yields = {"UST.PAR.2Y": 4.0, "UST.PAR.5Y": 4.1, "UST.PAR.10Y": 4.4}
    (price,) = prices_seen(two_way(NOON, yields), ["UST.PAR.5Y"], NOON)
    assert (price.mid, price.model_risk) == (pytest.approx(100), 0)


def test_a_closed_trade_on_two_way_quotes_has_none():
    run = Replay(steady(OIS), orders((NOON, {"USD.OIS.2Y": 1e7}), (LATER, {"USD.OIS.2Y": -1e7})))
    assert (len(run.fills), run.ledger.model_risk) == (2, 0)


def test_a_run_counts_its_fills_and_its_open_marks():
    (price,) = prices_seen(two_way(NOON, OIS), [FORWARD], NOON)
    run = Replay(steady(OIS), orders((NOON, {FORWARD: 1e7})))
    assert run.ledger.model_risk == pytest.approx(2e7 * price.point_value * price.model_risk)


@pytest.mark.parametrize(
    ("closed", "least", "most"), [(LATER, 0.0, 0.2), ("2025-03-04T13:00", 1.5, 2.1)]
)
def test_an_error_that_lasts_nets_between_the_fills_of_one_day(closed, least, most):
    (price,) = prices_seen(two_way(NOON, OIS), [FORWARD], NOON)
    rows = two_way(NOON, OIS) + two_way(closed, OIS) + two_way(closed[:-1] + "5", OIS)
    run = Replay(rows, orders((NOON, {FORWARD: 1e7}), (closed, {FORWARD: -1e7})))
    assert len(run.fills) == 2
    assert least < run.ledger.model_risk / (1e7 * price.point_value * price.model_risk) < most


def test_legs_that_share_an_error_net_it():
    swap = Swap(USD, QUARTERS, QUARTERS, 0.0, overnight=True)
    cap = Cap(USD, QUARTERS, 0.05, overnight=True)
    parts = {
        swap: [Fra(USD, each, 0.0, settlement="end", overnight=True) for each in QUARTERS],
        cap: [Cap(USD, (each,), 0.05, overnight=True) for each in QUARTERS],
    }
    rows = steady(OIS) + two_way(NOON, {"USD.CAPVOL.1Y": 80, "USD.CAPVOL.5Y": 110}, 0.5)
    for whole, its_parts in parts.items():
        alone = Replay(rows, orders((NOON, {whole: 1e7})))
        hedged = Replay(rows, orders((NOON, {whole: 1e7} | dict.fromkeys(its_parts, -1e7))))
        assert len(hedged.fills) == 1 + len(QUARTERS)
        assert hedged.ledger.model_risk < 0.02 * alone.ledger.model_risk


def test_a_fly_with_no_quote_pays_one_width_and_the_rest_is_model_risk():
    legs = {"SR3Z2025": 96.0, "SR3H2026": 96.1, "SR3M2026": 96.15}
    (price,) = prices_seen(two_way(NOON, legs), ["-".join(legs)], NOON)
    assert price.ask - price.mid == pytest.approx(0.25)
    assert 0.5 < price.model_risk < 0.75  # Its legs would cost 1 bp.


def test_the_night_after_a_cut_is_priced_at_the_new_rate_before_its_fixing():
    """The cut of 50 bp took effect on 19 September. That night's fixing comes after the deal."""
    rows = [(f"2024-09-{day}T12:00", "USD.SOFR", 5.33) for day in (17, 18, 19)]
    rows += two_way("2024-09-20T11:00", {f"USD.OIS.{t}": 4.834 for t in ("1W", "2W", "1M")})
    nights = Period(date(2024, 9, 19), date(2024, 9, 23))
    deal = Fra(USD, nights, 0.0, settlement="end", overnight=True)
    (price,) = prices_seen(rows, [deal], "2024-09-20T11:00")
    assert price.mid == pytest.approx(4.83, abs=0.01)  # With the old rate it would be 4.955.


def test_a_year_end_turn_inside_the_only_tenor_is_model_risk():
    """The points are 10 pips of turn, and interest for the rest."""
    rows = two_way("2025-10-14T13:00", {"EURUSD": 1.1}, 2e-5)
    rows += two_way("2025-10-14T13:00", {"EURUSD.3M.PTS": 56 + 10}, 0.1)
    swap = FxSwap(date(2025, 10, 16), date(2025, 12, 29), 1.0, 1.1)
    (price,) = prices_seen(rows, [swap], "2025-10-14T13:00")
    error = price.mid - (1.1 + 56e-4 * 74 / 92)
    assert 5e-4 < error < price.model_risk < 3 * error


class FollowsLibor(Strategy):
    """It deals the FRA that fixes in three days, the way that the fixing has just moved."""

    def on_start(self):
        self.last, self.seen = None, []
        self.context.watch_quotes("USD.LIBOR.3M")

    def on_quote(self, quote):
        today, move, self.last = self.context.today, quote.mid - (self.last or quote.mid), quote.mid
        start = deposit_start(USD, fixing_calendar(USD).add_days(today, 3))
        fra = Fra(USD, deposit_period(USD, start, Tenor(3)), 0.0)
        price = self.context.price(fra)
        self.seen.append((quote.mid, price.mid, price.model_risk))
        if abs(move) > 0.005:
            self.context.order({fra: np.sign(move) * 1e8}, trade=str(today), immediate=True)


def lagging_libor(share, days=260):
    """The fixing closes a share of its gap to the swaps each day."""
    random, rows, fixing = np.random.default_rng(3), [], 3.0
    levels = 3.0 + np.cumsum(random.normal(0, 0.05, days))
    for day, level in zip(business_days("2012-01-03", days), levels, strict=True):
        if fixing_calendar(USD).following(when := date.fromisoformat(day[:10])) == when:
            fixing += share * (level - fixing)
            rows += [(day, "USD.LIBOR.3M", fixing)]
            rows += [(day, f"USD.SWAP.{years}Y", level + 0.05) for years in (1, 2, 3, 5)]
    return rows


@pytest.mark.parametrize("share", [0.15, 0.4])
def test_a_fixing_that_catches_up_with_the_swaps_is_in_the_mid(share):
    run = Replay(lagging_libor(share, days=520), FollowsLibor, cost_multiplier=0)
    assert run.ledger.pnl < run.ledger.model_risk
    # Each day's change is expected to be 1 − share of the last.
    seen = pd.DataFrame(run.engine.runners[0].strategy.seen, columns=["fixing", "mid", "risk"])
    to_come = seen["fixing"].diff() * sum((1 - share) ** days for days in (1, 2, 3))
    errors = (seen["mid"] - seen["fixing"] - to_come)[260:]
    assert errors.std() < to_come.std() / 3
    assert (errors.abs() < seen["risk"][260:]).mean() >= 0.9


def test_a_fixing_with_no_such_habit_is_left_as_it_is():
    run = Replay(lagging_libor(1.0), FollowsLibor)
    (history,) = run.engine.valuer.basis_histories.values()
    assert history.catch_up.is_learnt
    assert history.catch_up.persistence == history.catch_up.response == 0
