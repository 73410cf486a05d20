"""Points that share one pass over the ticks."""

import pytest

import scanner
from scanner.sweeps import trial


@pytest.fixture(scope="module")
def market_db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("companions")
    scanner.simulate(folder / "a.parquet", world="dislocated", era="libor", days=2, ticks=30_000)
    scanner.ingest(folder / "a.parquet", db=folder / "a.duckdb")
    return folder / "a.duckdb"


@pytest.mark.parametrize("strategy", ["ed-fra-basis", "implied-euribor"])
@pytest.mark.long
def test_each_point_earns_what_its_own_backtest_does(market_db, strategy, monkeypatch):
    passes, engine = [], trial.Engine
    monkeypatch.setattr(trial, "Engine", lambda *a, **k: passes.append(a) or engine(*a, **k))
    grid = {"entry_edge_bp": [0.2, 3, 30], "sigma_usd": [0.01, 0.012]}
    swept = scanner.sweep(strategy, grid, db=market_db, workers=1, sigma_eur=0.008)
    assert len(passes) == 1
    assert swept.results["pnl"].nunique() > 1
    assert not any("\x1f" in text for text in swept.assumptions)
    for _, point in swept.results.iterrows():
        values = point["parameters"]
        alone = scanner.backtest(strategy, db=market_db, sigma_eur=0.008, **values)
        assert point["pnl"] == pytest.approx(alone.summary["pnl"].iloc[0], abs=0.005)
