"""`vols`, and listed options in `calibrate` and the study."""

import json

import numpy as np
import pandas as pd
import pytest

import scanner
from rates.errors import DataError, UsageError
from rates.instruments import parse_symbol
from tests.option_markets import NOW, PRICE, SKEWED, chain, strip, tick_frame

BAD = "SO3Z2026.20261211.C96.75"


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("vols") / "stirscan.duckdb"
    premiums = chain(sigma=0.009) | chain(2027, 12, mixture=SKEWED)
    premiums[parse_symbol(BAD)] = premiums[parse_symbol(BAD)]._replace(mid=0.5)
    later = tick_frame(chain(sigma=0.012), strip(), "2026-01-16T17:00:00Z")
    scanner.ingest(pd.concat([tick_frame(premiums, strip()), later]), db=path)
    return path


def test_the_json_has_each_expiry_as_of_a_time_and_names_the_bad_premium(db, command):
    found = json.loads(command("vols", "--at", "2026-01-15", "--json", "--db", db))
    first, second = found["expiries"]
    assert (first["underlying"], first["expiry"]) == ("SO3Z2026", "2026-12-11")
    assert first["atm_normal_bp"] == pytest.approx(90, abs=0.05)
    assert second["skewness"] > 0.5
    assert [each["symbol"] for each in found["left_out"]] == [BAD]
    assert {each["symbol"]: each["normal_bp"] for each in first["strikes"]}[BAD] is None
    assert [each["pack"] for each in found["packs"]] == ["whites", "reds"]


def test_by_default_it_is_the_last_session_alone(db):
    assert scanner.vols(db=db).expiries["atm_normal_bp"].tolist() == [pytest.approx(120, abs=0.3)]


def test_the_terminal_and_the_page_draw_the_smile(db, command, tmp_path):
    text = command("vols", "--at", "2026-01-15", "--db", db)
    assert BAD in text
    assert "SO3Z2027.20271210: normal volatility" in text
    assert "SO3Z2026.20261211.P96.25" in command("vols", "--expiry", "so3z2026", "--db", db)
    command("vols", "-o", "vols.html", "--db", db)
    assert '"view":"SO3Z2026.20261211"' in (tmp_path / "vols.html").read_text()


def test_what_is_missing_is_said(db, command):
    with pytest.raises(DataError, match="no options up to 2026-01-14"):
        scanner.vols(at="2026-01-14", db=db)
    with pytest.raises(DataError, match=r"no options on SR3\. There are some on SO3"):
        scanner.vols("SFR", db=db)
    with pytest.raises(UsageError, match="No options are listed on 'ZQ'"):
        scanner.vols("ZQ", db=db)
    with pytest.raises(UsageError, match="No expiry is named 'SO3H2031'"):
        command("vols", "--expiry", "SO3H2031", "--db", db)


def test_each_premium_is_read_against_its_futures_price_at_its_own_time(tmp_path):
    calls = {key: each for key, each in chain(reach=1).items() if not key.is_put}
    moved = tick_frame({}, dict.fromkeys(strip(), PRICE + 0.1), "2026-01-15T18:00:00Z")
    scanner.ingest(pd.concat([tick_frame(calls, strip(), NOW), moved]), db=tmp_path / "db.duckdb")
    assert scanner.vols(db=tmp_path / "db.duckdb").strikes["normal_bp"].tolist() == pytest.approx(
        [100] * len(calls), abs=0.01
    )


def test_calibrate_fits_the_model_smile_to_the_options_by_default(db):
    result = scanner.calibrate("smile", end="2026-01-15", db=db)
    [fit] = result.fits.to_dict("records")
    assert (fit["method"], fit["observations"]) == ("options", 2)
    assert "Bad premiums left out: 1." in fit["message"]
    assert np.abs(result.quotes["error_bp"]).max() < 0.5


@pytest.mark.parametrize(
    "name",
    ["sr3_options_2026", pytest.param("eurodollar_options_2015_2017", marks=pytest.mark.long)],
)
def test_real_settlements_give_the_expected_volatilities_and_none_is_bad(name, market, shared):
    expected = pd.read_csv(shared / "reference/option_vols_expected.csv")
    expected, db = expected[expected["file"].str.startswith(name)], market(name)
    result = scanner.vols(at=expected["as_of"].iloc[0], db=db)
    found = result.expiries.astype({"expiry": str}).set_index(["underlying", "expiry"])
    rows = found.loc[list(zip(expected["underlying"], expected["expiry"], strict=True))]
    assert rows["atm_normal_bp"].tolist() == pytest.approx(list(expected["atm_normal_bp"]), abs=1)
    assert result.left_out.empty
    assert result.expiries["error_bp"].max() < 0.5


def test_the_dirty_chains_of_2020_take_their_forwards_from_parity(market):
    result = scanner.vols(db=market("eurodollar_options_2020"))
    assert result.expiries["forward_gap"].tolist() == pytest.approx([0.01, 0.01, 0.015], abs=0.001)
    assert "EDZ2022.20221219.P105.25" in set(result.left_out["symbol"])
    assert "not of one time" in result.notes[0]


@pytest.mark.long
def test_the_study_sets_each_packs_volatility_beside_the_options_and_the_realised(market, shared):
    for name in "eurodollar_options_2015", "libor_swaps", "eurodollar_strip":
        db = market(name)
    span = {"start": "2015-10-26", "end": "2015-11-06", "db": db}
    result = scanner.study("ED", models=["smile", "ho-lee"], **span)
    own = result.figures[result.figures["model"] == "smile"]
    assert set(own["calibration"]) == {"options"}
    assert str(own.dropna(subset="model_bp")["date"].min().date()) == "2015-10-29"
    day = result.observed[result.observed["date"] == "2015-10-29"]
    packs = scanner.vols(at="2015-10-29", db=db).packs
    for column in "implied_sigma", "options_sigma", "realised_sigma":
        assert list(packs[column]) == pytest.approx(list(day[column]), rel=0.01)

    closes = pd.read_csv(shared / "data/market/eurodollar_strip_2000_2018.csv.gz")
    closes = closes[closes["time"].between("2015-07-31", "2015-10-30")]
    greens = closes.pivot(index="time", columns="symbol", values="price")
    greens = greens[["EDZ2017", "EDH2018", "EDM2018", "EDU2018"]].mean(axis=1)
    realised = np.sqrt((greens.diff() ** 2).mean() * 252) / 100
    assert packs["realised_sigma"][2] == pytest.approx(realised, rel=0.03)
