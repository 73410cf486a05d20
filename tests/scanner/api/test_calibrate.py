import json
import re

import pyarrow as pa
import pytest

from feeds.simulator import Simulation, SimulationSettings
from feeds.simulator.settings import PLAIN
from rates.errors import DataError, UsageError
from rates.models.registry import MODEL_NAMES
from scanner.api import hourly_quotes
from scanner.api.calibrate import calibrate
from scanner.api.convexity import convexity
from scanner.api.ingest import ingest
from storage.database import open_database
from storage.ticks.imports import import_ticks
from storage.ticks.replay import replay_batches

SETTINGS = SimulationSettings(
    days=3, ticks=20_000, sigma_usd=0.014, mean_reversion=0.08, frictionless=True, **PLAIN
)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibrate") / "simulated.duckdb"
    with open_database(path, create=True) as connection:
        import_ticks(connection, "simulated", Simulation(SETTINGS).batches(), simulated=True)
    return path


@pytest.fixture(scope="module")
def real_db(shared, tmp_path_factory):
    path = tmp_path_factory.mktemp("calibrate") / "real.duckdb"
    ingest(shared / "data" / "market" / "sofr_futures_swaps_caps_2024.csv.gz", db=path)
    return path


def test_each_currency_is_fitted_by_the_best_method_that_its_data_allows(db, command):
    document = json.loads(command("calibrate", "--model=hull-white", "--json", "--db", db))
    dollar, euro = document["fits"]
    assert (dollar["method"], euro["method"], document["simulated"]) == ("caps", "realised", True)
    expected = {"sigma": 0.014, "mean_reversion": 0.08}
    assert dollar["parameters"] == pytest.approx(expected, rel=0.05)
    assert abs((euro["sigma"] / 0.008) ** 2 - 1) < 3 * euro["variance_error"]
    assert euro["cap_sigma"] is None
    errors = [quote["model_bp"] - quote["market_bp"] for quote in dollar["quotes"]]
    assert [quote["error_bp"] for quote in dollar["quotes"]] == pytest.approx(errors)
    assert sum(error**2 for error in errors) / 5 == pytest.approx(dollar["error_bp"] ** 2)
    assert (euro["quotes"], dollar["undetermined"]) == ([], {})


def test_the_view_prints_the_error_and_the_label(db, command):
    text = command("calibrate", "--currency=usd", "--mean-reversion=0.08", "--db", db)
    assert "USD hull-white by caps" in text
    assert "(simulated data)" in text
    assert "root mean square, over 5 cap volatilities" in text


def test_swaptions_are_used_where_they_are_stored(tmp_path, command):
    quotes = "OIS.10Y,4", "SWAPTION.1Y.1Y,80", "SWAPTION.1Y.5Y,100", "SWAPTION.3Y.5Y,120"
    rows = [f"2024-01-08T20:00:00Z,USD.{quote}" for quote in quotes]
    (tmp_path / "swaptions.csv").write_text("\n".join(["time,symbol,price", *rows]))
    ingest(tmp_path / "swaptions.csv", db=tmp_path / "swaptions.duckdb")
    text = " ".join(command("calibrate", "--db", tmp_path / "swaptions.duckdb").split())
    assert "USD hull-white by swaptions" in text
    assert "Not determined mean_reversion: the fit stopped at its limit" in text
    assert re.search(r"USD.SWAPTION.3Y.5Y 120.00 \d+.\d\d -(19|20).\d\d", text)


def test_a_fit_that_fails_says_why(db, stirscan):
    done = stirscan("calibrate", "--model=vasicek", "--calibration=history", "--db", db, code=1)
    assert "Failed" in done.stdout
    assert "30 days" in done.stderr


def test_a_failed_fit_falls_back_on_the_day_before(tmp_path):
    rows = [
        f"2019-01-{day}T20:00:00Z,{symbol},{price}"
        for day, volatility in (("07", 30), ("08", 0.001))
        for symbol, price in (("USD.SWAP.5Y", 2.5), ("USD.CAPVOL.3Y", volatility))
    ]
    (tmp_path / "caps.csv").write_text("\n".join(["time,symbol,price", *rows]))
    ingest(tmp_path / "caps.csv", db=tmp_path / "caps.duckdb")
    good, failed = (calibrate(end=end, db=tmp_path / "caps.duckdb") for end in ("2019-01-07", None))
    assert (good.fits["ok"].item(), failed.fits["ok"].item()) == (True, False)
    assert failed.parameters == good.parameters
    assert "last good parameters are kept" in failed.fits["message"].item()


def test_ticks_after_the_end_play_no_part(db, tmp_path):
    table = pa.Table.from_batches(Simulation(SETTINGS).batches())
    end = "2025-01-07T12:30Z"
    rows = int((table["time_ns"].to_numpy() <= 1_736_253_000 * 10**9).sum())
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
        ({"currency": "CHF"}, UsageError, "currency"),
        ({"end": "tomorrow"}, UsageError, "tomorrow"),
        ({"start": "2025-02-01", "end": "2025-01-01"}, UsageError, "--from"),
        ({"end": "1999-01-01"}, DataError, "no USD, EUR.* rates"),
    ],
)
def test_bad_requests_are_named(db, options, error, named):
    with pytest.raises(error, match=named):
        calibrate(db=db, **options)


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.long
def test_every_model_fits_real_data_and_takes_its_own_parameters_back(real_db, model):
    result = calibrate(model, db=real_db)
    assert result.fits["ok"].item()
    [adjustment_bp] = convexity(3, model=model, parameters=result.parameters["USD"]).table[model]
    assert 0 < adjustment_bp < 8


def test_on_real_data_caps_gaps_and_history_agree_about_sigma(real_db):
    for method in "caps", "gaps", "realised":
        [fit] = calibrate(method=method, db=real_db).fits.to_dict("records")
        assert fit["ok"]
        assert fit["sigma"] == pytest.approx(fit["cap_sigma"], rel=0.1)
