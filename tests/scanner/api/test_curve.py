"""`curve`, and the curve in a run's report."""

import json
from datetime import date

import pandas as pd
import pytest

import scanner
from rates.curves import CurveName
from scanner import DataError, UsageError
from scanner.engine.priced_paths import index_path
from tests.replays import Replay
from tests.stepped_market import CUTS_2024, SteppedMarket, months

DAYS = date(2024, 9, 17), date(2024, 9, 18), date(2024, 9, 19), date(2024, 9, 20)
YEAR_END = {date(2024, 12, 31): 60}


def stored(path, rows):
    frame = pd.DataFrame(
        [(*row, row[2])[:4] for row in rows], columns=["time", "symbol", "bid", "ask"]
    )
    frame["time"] = [pd.Timestamp(time, tz="UTC").isoformat() for time in frame["time"]]
    frame.to_csv(path / "ticks.csv", index=False)
    scanner.ingest(path / "ticks.csv", db=path / "stirscan.duckdb")
    return path / "stirscan.duckdb"


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    symbols = [*months("SR1", "U2024", 8), *months("SR3", "U2024", 6), "USD.OIS.1Y", "USD.OIS.3Y"]
    markets = [SteppedMarket("USD.SOFR", day, 5.33, CUTS_2024, YEAR_END) for day in DAYS]
    rows = [row for market in markets for row in market.rows(symbols, half_bp=0.1)]
    return stored(tmp_path_factory.mktemp("curve"), rows + markets[-1].fixing_rows())


def test_it_reads_back_the_steps_and_the_turn_that_made_the_quotes(db):
    found = scanner.curve("sofr", at="2024-09-17", db=db, sigma_usd=0)
    assert found.as_of == pd.Timestamp("2024-09-17 15:00:59", tz="UTC")
    assert list(found.meetings["step_bp"][:5]) == pytest.approx([-50, -25, -25, 0, 0], abs=0.3)
    assert list(found.meetings["rate"][:3]) == pytest.approx([4.83, 4.58, 4.33], abs=0.005)
    (turn,) = found.turns.itertuples()
    assert (turn.start, turn.source) == (date(2024, 12, 31), "quotes")
    assert turn.size_bp == pytest.approx(60, abs=5)
    assert found.inputs["error_bp"].abs().max() < 0.2
    assert len(found.inputs) == 16 + 3
    assert found.points["rate"].iloc[-1] == pytest.approx(4.33, abs=0.01)


def test_a_new_rate_is_in_force_before_its_first_fixing_is_out(db):
    found = scanner.curve(at="2024-09-19", db=db, sigma_usd=0)
    assert found.points["rate"][0] == pytest.approx(4.83, abs=0.005)
    assert found.meetings["decision"][0] == date(2024, 11, 7)


def test_a_given_turn_replaces_the_estimate(db):
    turns = scanner.curve(db=db, sigma_usd=0, turns={"USD.SOFR": {"2024-12-31": 60}}).turns
    assert turns[["size_bp", "source"]].to_numpy().tolist() == [[60, "given"]]


def test_a_span_has_each_days_curve_as_it_was_then(db, command):
    arguments = "curve", "--db", db, "--sigma-usd", 0
    span = json.loads(command(*arguments, "--from", "2024-09-18", "--to", "2024-09-19", "--json"))
    alone = json.loads(command(*arguments, "--at", "2024-09-18", "--json"))
    assert [each["as_of"][:10] for each in span["history"]] == ["2024-09-18", "2024-09-19"]
    assert span["history"][0]["meetings"] == alone["meetings"]
    assert alone["meetings"][0]["decision"] == "2024-09-18"
    shown = command(*arguments, "--from", "2024-09-17")
    assert all(text in shown for text in ("over time", "2024-11-07", "-25.0", "Turns", "SR1V2024"))


def test_a_run_keeps_its_last_curve_for_its_report(db, command):
    curves = scanner.scan(db=db, sigma_usd=0, **{"meetings.FOMC": "2028-03-15"}).curves
    assert list(curves["step_bp"].dropna()[:2]) == pytest.approx([-25, -25], abs=0.3)
    shown = command("report", "--db", db)
    assert "What the market prices for each meeting" in shown
    assert "meetings.FOMC=" in shown


def test_an_unscheduled_meeting_is_not_used_before_it_was_announced(market):
    db = market("fed_funds")
    before, after = (scanner.curve(at=day, db=db) for day in ("2020-03-02", "2020-03-03"))
    assert before.meetings["decision"][0] == date(2020, 3, 18)
    assert list(after.meetings["decision"][:2]) == [date(2020, 3, 3), date(2020, 3, 18)]


@pytest.mark.long
def test_the_step_on_the_eve_of_real_meetings(market, shared):
    db = market("fed_funds")
    for eve, meeting, step_bp in pd.read_csv(
        shared / "reference/meeting_steps_expected.csv"
    ).values:
        first = scanner.curve("USD.EFFR", at=eve, db=db).meetings.iloc[0]
        assert str(first["decision"]) == meeting
        assert first["step_bp"] == pytest.approx(step_bp, abs=0.5)


def test_an_odd_close_in_a_thin_contract_is_no_turn(market):
    assert scanner.curve("USD.EFFR", at="2022-06-10", db=market("fed_funds")).turns.empty


def test_a_real_hike_is_read_before_and_after_its_first_fixing(market):
    db = market("fed_funds")
    for day in "2022-06-16", "2022-06-17", "2022-06-21":
        found = scanner.curve("USD.EFFR", at=day, db=db)
        assert found.points["rate"][0] == pytest.approx(1.58, abs=0.02)  # As it fixed on each.
        assert found.meetings["decision"][0] == date(2022, 7, 27)


def test_the_path_is_of_the_curve_that_the_books_use():
    market = SteppedMarket("USD.SOFR", DAYS[0], 5.33, CUTS_2024, YEAR_END)
    symbols = [*months("SR3", "U2024", 6), "USD.OIS.3M", "USD.OIS.1Y", "USD.OIS.3Y"]
    valuer = Replay(market.fixing_rows() + market.rows(symbols), sigma_usd=0.01).engine.valuer
    path = index_path(CurveName.USD_OVERNIGHT, valuer).path
    curve = valuer.state().rates.fitted(CurveName.USD_OVERNIGHT).curve
    assert path.discounts == pytest.approx([curve.discount(day) for day in path.days], abs=1e-12)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"index": "USD.PRIME"}, UsageError, "Choose USD.LIBOR, USD.SOFR, USD.EFFR"),
        ({"index": "USD.EFFR"}, DataError, "Ingest some such as ZQ futures"),
        ({"at": "2024-09-16"}, DataError, "no quotes for any curve up to 2024-09-16"),
        ({"at": "2024-09-17", "start": "2024-09-17"}, UsageError, "not both"),
        ({"start": "2025-01-01"}, DataError, "last quote for USD.SOFR"),
        ({"every": "often"}, UsageError, "interval"),
        ({"meetings.FED": "2028-03-15"}, UsageError, "the banks are FOMC, ECB, BOE"),
        ({"meetings.ECB": "March"}, UsageError, "write a date"),
        ({"turns.USD.SOFR.2024-12-15": 5}, UsageError, "a month's end"),
        ({"turns.USD.SOFR.2024-12-31": "big"}, UsageError, "turns.USD.SOFR.2024-12-31 cannot be"),
    ],
)
def test_what_cannot_be_shown_is_explained(db, arguments, error, message):
    with pytest.raises(error, match=message):
        scanner.curve(db=db, **arguments)
