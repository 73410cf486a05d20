"""Variants that share a pass each record what they would alone."""

import numpy as np
import pandas as pd
import pytest

from scanner.configuration import configure
from scanner.engine.engine import Engine
from scanner.engine.variants import VariantSetup
from scanner.log import MemorySink
from tests.replays import Replay, simulated

MODELS = [
    {"sigma_usd": 0.006},
    {"sigma_usd": 0.014},
    {"sigma_usd": 0.006, "sigma_eur": 0.012},
]
TABLES = ("fills", "pnl", "trades", "no_trades")


@pytest.mark.parametrize(
    ("strategy", "markets", "shared"),
    [
        ("implied-euribor", "usd_futures,eur_futures,fx_points,fras", {"basis_bp": 0.0}),
        # With a curve of swaps, the plans rest on the models.
        ("implied-euribor", "usd_futures,eur_futures,fx_points,swaps", {"basis_bp": 0}),
        ("ed-fra-basis", "usd_futures,fras", {"model": "hjm"}),  # Python gives its convexities.
    ],
)
def test_each_variant_earns_what_its_own_backtest_does(strategy, markets, shared):
    world = {"world": "dislocated", "era": "libor", "quarterlies": 6, "markets": markets}
    ticks = simulated(days=2, ticks=8000, **world)[1]
    points = [each | shared | {"record": "none", "shared_book": False} for each in MODELS]
    setups = []
    for place, values in enumerate(points):
        configuration = configure([strategy], values)
        (own,) = configuration.create_strategies().values()
        setups.append(VariantSetup(configuration.settings, {str(place): own}))
    engine = Engine(ticks.symbols, *setups[0], sink := MemorySink(), other_variants=setups[1:])
    engine.feed(ticks.batch)
    engine.stop()
    engine.finish()

    alone = [Replay(ticks, strategy, **values) for values in points]
    assert len({each.ledger.pnl for each in alone}) > 1
    for place, (variant, own) in enumerate(zip(engine.variants, alone, strict=True)):
        assert variant.log.counts.get("episodes", 0) == len(own.episodes)
        rows, its_rows = variant.scanners.rows, own.engine.scanners.rows
        gaps_bp = (each.records["gap_bp"][list(each.index.values())] for each in (rows, its_rows))
        np.testing.assert_array_equal(*gaps_bp)
        assert variant.log.assumptions["model"] == own.engine.log.assumptions["model"]
        for table in TABLES:
            rows = [row for row in sink.rows(table) if row["strategy"] == str(place)]
            together = pd.DataFrame([row | {"strategy": strategy} for row in rows])
            pd.testing.assert_frame_equal(together, getattr(own, table), rtol=0, atol=1e-6)
