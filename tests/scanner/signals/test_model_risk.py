"""An edge is reported before its model risk, and decisions go by what is left after it."""

import pickle

import pytest

from strategies import Signal, Strategy
from tests.replays import Replay, simulated

WANTED_BP = 1.0


@pytest.fixture(scope="module")
def replay():
    class Watcher(Strategy):
        def on_start(self):
            self.seen = []
            self.context.watch_signal("basis", edge_bp=WANTED_BP)

        def on_signal(self, signal):
            self.seen.append(signal)

    # With no volatility given, its estimate has an error.
    ticks = simulated(world="dislocated", era="libor", days=5, ticks=30_000, seed=1)[1]
    return Replay(ticks, Watcher, record="all")


def test_a_stored_edge_has_only_the_costs_taken_off(replay):
    signals = replay.signals.dropna(subset="edge_bp")
    left_bp = (signals["gap_bp"] - signals["basis_bp"]).abs() - signals["spread_bp"]
    assert signals["edge_bp"].to_numpy() == pytest.approx((left_bp - signals["fee_bp"]).to_numpy())
    assert signals["model_risk_bp"].max() > 0.1
    assert replay.signals["model_risk_bp"].count() == len(signals)


def test_a_wake_up_needs_its_edge_beyond_the_model_risk(replay):
    seen = replay.strategies["Watcher"].seen
    assert min(each.edge_bp - each.model_risk_bp for each in seen) >= WANTED_BP
    signals = replay.signals.query("scanner == 'basis' and edge_bp > @WANTED_BP")
    assert (signals["edge_bp"] - signals["model_risk_bp"] < WANTED_BP).any()


def test_an_episode_keeps_the_edge_and_the_model_risk_of_its_peak(replay):
    signals, episodes = replay.signals, replay.episodes
    assert episodes["model_risk_bp"].max() > 0.1
    for each in episodes.itertuples():
        own = signals[(signals["contract"] == each.contract) & (signals["scanner"] == each.scanner)]
        at_peak = own[own["gap_bp"] == each.peak_gap_bp].iloc[0]
        assert (each.peak_edge_bp, each.model_risk_bp) == pytest.approx(
            (at_peak["edge_bp"], at_peak["model_risk_bp"])
        )


def test_a_signal_is_still_its_fourteen_fields(replay):
    signal = max(replay.strategies["Watcher"].seen, key=lambda each: each.model_risk_bp)
    assert signal.model_risk_bp > 0
    *first, edge_bp, cost_bp, legs = signal
    assert (len(first), edge_bp, cost_bp) == (11, signal.edge_bp, signal.cost_bp)
    rebuilt = Signal(*first, edge_bp, cost_bp, legs)
    assert (rebuilt, rebuilt.model_risk_bp) == (signal, 0.0)
    for copy in (
        signal._replace(status="ok"),
        Signal(**signal._asdict()),
        pickle.loads(pickle.dumps(signal)),
    ):
        assert copy.net_edge_bp == signal.edge_bp - signal.model_risk_bp
