import numpy as np
import pytest

from feeds.simulator.settings import PLAIN
from rates.instruments import parse_symbol
from rates.models.registry import MODEL_NAMES
from tests.replays import Replay, simulated

TRUE_SIGMAS = {"sigma_usd": 0.01, "sigma_eur": 0.008, "sigma_gbp": 0.009}
WITHOUT_POINTS = "usd_futures,eur_futures,fx_futures,fras,fixings"
WITHOUT_FRAS = "usd_futures,eur_futures,fx_points,swaps,fixings"


@pytest.mark.parametrize("sigmas", [TRUE_SIGMAS, {}], ids=["given", "estimated"])
@pytest.mark.parametrize("markets", [None, WITHOUT_POINTS, WITHOUT_FRAS])
@pytest.mark.parametrize("era", ["libor", "sofr"])
def test_the_fair_world_has_no_opportunity(era, markets, sigmas):
    _, ticks = simulated(era=era, markets=markets, days=3, ticks=90_000, seed=4)
    replay = Replay(ticks, record="none", min_z=0, **sigmas)
    statistics = replay.gap_statistics.query("signals > 100")
    strip = {"strip"} if (era, markets) == ("sofr", None) else set()
    assert set(statistics["scanner"]) == {"parity", "basis"} | strip
    assert replay.episodes.empty


@pytest.mark.parametrize(
    ("start", "days"),
    [
        ("2025-01-27", 9),  # All three banks' meetings, and a month end.
        ("2025-03-25", 5),  # A tenor rolls over a year end's FX turn.
        ("2025-12-17", 11),  # That, and SR3 against its own first month.
        ("2025-05-21", 5),  # A month's last nights, after a holiday.
    ],
)
@pytest.mark.long
def test_the_calendar_makes_no_opportunity(start, days):
    _, ticks = simulated(start=start, days=days, ticks=days * 20_000)
    assert Replay(ticks, record="none", **TRUE_SIGMAS).episodes.empty


def is_echo(episode, planted):
    """A quarter's forward OIS that is moved also stands off the SR1 months inside it."""
    if episode.scanner != "basis" or not episode.contract.startswith("SR1"):
        return False
    month = parse_symbol(episode.contract).period
    return any(
        gap.start_ns <= episode.start_ns <= episode.end_ns <= gap.end_ns
        and month.start < parse_symbol(gap.contract).period.end
        and month.end > parse_symbol(gap.contract).period.start
        and episode.peak_gap_bp * gap.size_bp > 0
        for gap in planted
        if gap.scanner == "basis"
    )


@pytest.mark.parametrize(
    ("era", "seed", "count"),
    [("libor", 1, 200_000), ("libor", 2, 200_000), ("sofr", 1, 200_000), ("sofr", 2, 150_000)],
)
def test_every_planted_gap_is_found_and_nothing_else(era, seed, count):
    simulation, ticks = simulated(world="dislocated", era=era, seed=seed, ticks=count)
    episodes = Replay(ticks, record="none", **TRUE_SIGMAS).episodes
    episodes = episodes[[not is_echo(each, simulation.planted) for each in episodes.itertuples()]]
    assert len(episodes) == len(simulation.planted) == 20
    _, calm = simulated(era=era, seed=seed, ticks=count)
    statistics = Replay(calm, record="none", **TRUE_SIGMAS).gap_statistics
    standing_bp = statistics.set_index(["scanner", "contract"])["mean_bp"]
    for gap, episode in zip(
        simulation.planted, episodes.sort_values("start_ns").itertuples(), strict=True
    ):
        assert (episode.scanner, episode.contract) == (gap.scanner, gap.contract)
        assert (episode.start_ns, episode.end_ns) == (gap.start_ns, gap.end_ns)
        moved_bp = episode.peak_gap_bp - standing_bp[gap.scanner, gap.contract]
        assert moved_bp == pytest.approx(gap.size_bp, abs=1.0)
        assert 0 < episode.peak_edge_bp < abs(gap.size_bp)
        assert episode.size > 0


@pytest.mark.parametrize("seed", [0, 10])
def test_a_gap_that_inflates_a_young_volatility_makes_no_other_opportunity(seed):
    simulation, ticks = simulated(world="dislocated", days=2, ticks=60_000, seed=seed, **PLAIN)
    replay = Replay(ticks, record="none")
    assert replay.engine.models.trackers["EUR"].sigma > 0.014  # Against a true 0.008.
    planted = {(gap.scanner, gap.contract) for gap in simulation.planted}
    assert set(replay.episodes[["scanner", "contract"]].itertuples(index=False)) == planted


def test_the_naive_world_implies_no_volatility():
    _, ticks = simulated(
        world="naive", markets="usd_futures,fras", quarterlies=20, days=1, ticks=20_000
    )
    replay = Replay(ticks, record="none", **TRUE_SIGMAS)
    far = replay.gap_statistics.query("last_convexity_bp > 3")
    assert len(far) > 5
    assert list(far["mean_bp"]) == pytest.approx(list(far["last_convexity_bp"]), abs=0.25)
    assert set(far["contract"]) <= set(replay.episodes["contract"])


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.long
def test_every_model_scans_and_trades(model):
    _, ticks = simulated(world="dislocated", days=2, ticks=50_000, gaps_per_day=2)
    replay = Replay(
        ticks, "ed-fra-basis", "implied-euribor", model=model, mark_every="12h", **TRUE_SIGMAS
    )
    signals = replay.signals.query("contract == 'SR3Z2026' and scanner == 'basis'")
    assert signals["convexity_bp"].between(0.5, 5).all()
    assert np.isfinite(replay.pnl.select_dtypes("number")).all(axis=None)
    assert set(replay.fills["strategy"]) == {"ed-fra-basis", "implied-euribor"}
