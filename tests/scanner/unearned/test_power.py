"""The random strategies find each hole as soon as its guard is taken out."""

import pytest

from scanner.books import broker
from scanner.books.liquidity import Liquidity
from scanner.books.order_checks import OrderChecks
from scanner.market.bad_prints import BadPrints
from scanner.market.rate_curves import RateCurves
from scanner.signals.lags import Lags
from tests.scanner.unearned import flow_worlds, swaption_worlds, todays_worlds, worlds
from tests.scanner.unearned.trials import FULL, trial

LONG = pytest.mark.skipif(not FULL, reason="`make truth` runs it")

HELD_BY_MODEL_RISK = (
    worlds.CURVE_NOISE,
    worlds.MORNING_FIXING,
    todays_worlds.SPARSE_TENORS,
    todays_worlds.FX_TURNS_AND_MEETINGS,
    swaption_worlds.SWAPTIONS,
)


@pytest.mark.parametrize("world", HELD_BY_MODEL_RISK, ids=lambda world: world.name)
@pytest.mark.long
def test_a_strategy_wins_if_its_model_risk_is_left_out(world):
    found = trial(world, less_model_risk=False).winners
    print(*found, sep="\n")
    assert found


@LONG
def test_a_strategy_wins_if_cancels_take_no_time():
    class Instant(flow_worlds.FlowWorld):
        settings = flow_worlds.MIXED.settings | {"latency": "0s"}

    assert trial(Instant(**vars(flow_worlds.MIXED))).winners


@LONG
def test_a_strategy_wins_on_stale_inputs_if_nothing_holds_its_order_up(monkeypatch):
    """The model risk covers that gain too, so it is left out."""
    assert not trial(worlds.GAPS, less_model_risk=False).winners
    monkeypatch.setattr(OrderChecks, "has_unsound_quote", lambda *_: False)
    lagging_feeds(monkeypatch.setattr)
    assert trial(worlds.GAPS, less_model_risk=False).winners


def tenor_basis(patch):
    patch(RateCurves, "tenor_basis", lambda *_: 0.0)


def size_that_returns(patch):
    patch(Liquidity, "take", lambda *_: None)


def limits_on_closes(patch):
    patch(broker, "chooses_among_closes", lambda *_: False)


def lagging_feeds(patch):
    patch(Lags, "trails_until_ns", lambda *_: 0)


def bad_prints(patch):
    def believe(self, batch, set_aside):
        self._controls["judged"] = True

    patch(BadPrints, "judge", believe)


HOLES = [
    (tenor_basis, worlds.LIBOR_TENORS),
    (size_that_returns, worlds.ODD_LOTS),
    (limits_on_closes, worlds.CLOSES_APART),
    (lagging_feeds, worlds.LATE_FORWARDS),
    (bad_prints, worlds.SPIKES),
]


@LONG
@pytest.mark.parametrize(("undo", "world"), HOLES, ids=[undo.__name__ for undo, _ in HOLES])
def test_a_strategy_wins_beyond_its_model_risk_without_the_rule(undo, world, monkeypatch):
    undo(monkeypatch.setattr)
    found = trial(world).winners
    print(*found, sep="\n")
    assert found
