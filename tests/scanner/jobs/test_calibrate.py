import json

import pyarrow as pa
import pytest
from typer.testing import CliRunner

from feeds.simulator import Simulation, SimulationSettings
from rates.errors import DataError, UsageError
from scanner.cli.main import build_app
from scanner.jobs import hourly_quotes
from scanner.jobs.calibrate import calibrate
from scanner.jobs.ingest import ingest
from storage.database import open_database
from storage.ticks.imports import import_ticks
from storage.ticks.replay import replay_batches

SETTINGS = SimulationSettings(
    days=3, ticks=20_000, sigma_usd=0.014, mean_reversion=0.08, frictionless=True
)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibrate") / "simulated.duckdb"
    with open_database(path, create=True) as connection:
        import_ticks(connection, "simulated", Simulation(SETTINGS).batches(), simulated=True)
    return path


def run(arguments, db):
    result = CliRunner().invoke(build_app(), ["calibrate", *arguments.split(), "--db", str(db)])
    return result.stdout, result.exception


def test_each_currency_is_fitted_by_the_best_method_that_its_data_allows(db):
    document = json.loads(run("--model hull-white --json", db)[0])
    dollar, euro = document["fits"]
    assert (dollar["method"], euro["method"], document["simulated"]) == ("caps", "realised", True)
    expected = {"sigma": 0.014, "mean_reversion": 0.08}
    assert dollar["parameters"] == pytest.approx(expected, rel=0.05)
    assert abs((euro["sigma"] / 0.008) ** 2 - 1) < 3 * euro["variance_error"]
    assert euro["cap_sigma"] is None


def test_the_view_prints_the_error_and_the_label(db):
    text, _ = run("--currency usd --mean-reversion 0.08", db)
    assert "USD hull-white by caps" in text
    assert "(simulated data)" in text
    assert "root mean square, over 5 cap volatilities" in text


def test_a_fit_that_fails_says_why(db):
    text, error = run("--model vasicek --calibration history", db)
    assert "Failed" in text
    assert isinstance(error, DataError)
    assert "30 days" in str(error)


def test_ticks_after_the_end_play_no_part(db, tmp_path):
    table = pa.Table.from_batches(Simulation(SETTINGS).batches())
    end = "2025-01-07T12:30Z"
    rows = int((table["time_ns"].to_numpy() < 1_736_253_000 * 10**9).sum())
    with open_database(tmp_path / "short.duckdb", create=True) as connection:
        import_ticks(connection, "short", table.slice(0, rows).to_batches(), simulated=True)
    for method in "realised", "gaps":
        cut = calibrate(method=method, db=tmp_path / "short.duckdb").parameters
        assert calibrate(method=method, end=end, db=db).parameters == cut
        assert calibrate(method=method, db=db).parameters != cut


def test_the_hourly_quotes_do_not_depend_on_the_batch_size(db, monkeypatch):
    def looks():
        with open_database(db) as connection:
            hours = hourly_quotes.hourly_quotes(connection, 0, 2**62)
            return [(time_ns, dict(quotes)) for time_ns, quotes in hours]

    whole = looks()
    monkeypatch.setattr(hourly_quotes, "replay_batches", lambda *span: replay_batches(*span, 97))
    assert looks() == whole
    assert all(
        q.time_ns <= now and q.low <= q.mid <= q.high for now, qs in whole for q in qs.values()
    )


@pytest.mark.parametrize(
    ("options", "error", "named"),
    [
        ({"currency": "GBP"}, UsageError, "currency"),
        ({"end": "tomorrow"}, UsageError, "--to"),
        ({"start": "2025-02-01", "end": "2025-01-01"}, UsageError, "--from"),
        ({"end": "1999-01-01"}, DataError, "no USD or EUR rates"),
    ],
)
def test_bad_requests_are_named(db, options, error, named):
    with pytest.raises(error, match=named):
        calibrate(db=db, **options)


def test_on_real_data_caps_gaps_and_history_agree_about_sigma(shared, tmp_path):
    db = tmp_path / "real.duckdb"
    ingest(shared / "data" / "market" / "sofr_futures_swaps_caps_2024.csv.gz", db=db)
    for method in "caps", "gaps", "realised":
        [fit] = calibrate(method=method, db=db).fits.to_dict("records")
        assert fit["ok"]
        assert fit["sigma"] == pytest.approx(fit["cap_sigma"], rel=0.1)
