import pandas as pd
import pytest

import scanner
from feeds.simulator import Simulation, SimulationSettings
from storage.database import open_database
from storage.ticks.imports import import_ticks

MARKETS = "usd_futures,eur_futures,fx_points,fx_futures,swaps,fras,caps,treasuries,fixings"
MARKETS += ",sofr_months,fed_funds"


@pytest.fixture(scope="session")
def daily_db(tmp_path_factory):
    """Forty simulated closes, across a roll, meetings and a year end."""
    db = tmp_path_factory.mktemp("desk") / "daily.duckdb"
    market = SimulationSettings(start="2025-11-24", days=40, daily=True, seed=4, markets=MARKETS)
    with open_database(db, create=True) as connection:
        import_ticks(connection, "simulated", Simulation(market).batches(), simulated=True)
    return db


@pytest.fixture(scope="session")
def closes(daily_db):
    scanner.export("ticks", daily_db.with_suffix(".parquet"), db=daily_db)
    return pd.read_parquet(daily_db.with_suffix(".parquet"))
