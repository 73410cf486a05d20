"""The sheet equals a plain calculation in pandas, and knows nothing of later days."""

import json
import shutil

import openpyxl
import pandas as pd
import pytest

import scanner
from rates.instruments import parse_symbol
from tests.replays import ns

MONTHS = {"H": 3, "M": 6, "U": 9, "Z": 12}


def by_pandas(ticks, root, day, window=250):
    """Return the lines of the sheet, from a frame with a column for each place."""
    ticks = ticks[ticks["symbol"].str.fullmatch(rf"{root}[HMUZ]\d{{4}}") & (ticks["day"] <= day)]
    year, month = ticks["symbol"].str[-4:].astype(int), ticks["symbol"].str[-5].map(MONTHS)
    wednesdays = pd.date_range("1999", "2040", freq="WOM-3WED")
    starts = wednesdays[wednesdays.month % 3 == 0]
    quarter = 4 * (year - 1999) + month // 3 - 1
    ticks = ticks.assign(
        place=quarter - starts.searchsorted(pd.to_datetime(ticks["day"]), "right") + 1
    )
    is_over = ticks["day"] > ticks["symbol"].map(lambda s: str(parse_symbol(s).last_trade_date))
    ticks = ticks[~is_over]
    places = ticks.pivot_table("price", "day", "place", "last").tail(window)
    before = ticks.pivot_table("price", "day", "symbol", "last").iloc[-2]
    names = ticks[ticks["day"] == day].set_index("place")["symbol"].to_dict()
    lines = {}

    def add(symbol, weights, in_bp):
        if names.keys() >= weights.keys():
            level = sum(places[n] * w for n, w in weights.items()).round(9).dropna()
            today = places.iloc[-1]
            lines[symbol([names[n] for n in weights])] = (
                level.iloc[-1],
                in_bp
                * (
                    level.iloc[-1]
                    - sum(before.get(names[n], pd.NA) * w for n, w in weights.items())
                ),
                (level.iloc[-1] - level.mean()) / level.std(),
                100 * level.rank(pct=True).iloc[-1],
                in_bp
                * (sum(today.get(n - 1, pd.NA) * w for n, w in weights.items()) - level.iloc[-1]),
                len(level),
            )

    for n in names:
        add("".join, {n: 1}, 100)
        for step in 1, 2, 4:
            add("-".join, {n: 100, n + step: -100}, 1)
            add("-".join, {n: 100, n + step: -200, n + 2 * step: 100}, 1)
        if n % 4 == 1:
            add(lambda legs: f"{legs[0]}.PACK", dict.fromkeys(range(n, n + 4), 1 / 4), 100)
    for years in range(2, 11):
        bundle = dict.fromkeys(range(1, 1 + 4 * years), 1 / 4 / years)
        add(lambda legs: f"{legs[0]}.BUNDLE.{len(legs) // 4}Y", bundle, 100)
    columns = ["level", "change_bp", "z_score", "percentile", "roll_bp", "closes"]
    found = pd.DataFrame.from_dict(lines, "index", columns=columns).apply(pd.to_numeric)
    found.loc[found["closes"] < 20, ["z_score", "percentile"]] = float("nan")
    return found.drop(columns="closes").sort_index()


def assert_same(sheet, expected):
    found = sheet.rows.set_index("symbol").rename_axis(None)[expected.columns].sort_index()
    pd.testing.assert_frame_equal(found, expected, atol=1e-5, check_index_type=False)


@pytest.mark.parametrize(
    ("name", "root", "day"),
    [
        ("sofr_futures_swaps_caps", "SR3", "2025-03-18"),
        pytest.param("sofr_futures_swaps_caps", "SR3", "2024-12-18", marks=pytest.mark.long),
        pytest.param("sofr_futures_swaps_swaptions", "SR3", "2023-03-13", marks=pytest.mark.long),
        pytest.param("eurodollar_strip", "ED", "2008-09-16", marks=pytest.mark.long),
        pytest.param("sofr_euribor_6e", "ER", "2026-07-29", marks=pytest.mark.long),
    ],
)
@pytest.mark.long
def test_the_real_files(shared, market, name, root, day):
    ticks = pd.read_csv(next((shared / "data/market").glob(f"{name}*")))
    sheet = scanner.sheet(root, at=day, db=market(name))
    days = pd.to_datetime(ticks["time"].str[:10]) + 0 * pd.offsets.BDay()  # Sunday is Monday's.
    assert_same(sheet, by_pandas(ticks.assign(day=days.astype(str)), root, day))


def test_a_simulated_strip_across_a_roll_and_with_later_data_cut_off(daily_db, closes, tmp_path):
    day = "2026-01-09"
    sheet = scanner.sheet("SFR", at=day, window=25, db=daily_db)
    ticks = closes.assign(day=closes["time"].astype(str).str[:10])
    assert_same(sheet, by_pandas(ticks.assign(price=ticks.eval("(bid + ask) / 2")), "SR3", day, 25))
    scanner.ingest([closes[ticks["day"] <= day]], db=tmp_path / "cut.duckdb")
    cut = scanner.sheet("SR3", window=25, db=tmp_path / "cut.duckdb")
    for name in "rows", "history", "meetings", "convexity", "parity":
        assert len(getattr(sheet, name))
        pd.testing.assert_frame_equal(getattr(cut, name), getattr(sheet, name))


@pytest.mark.long
def test_its_meetings_and_gaps_are_those_of_curve_and_scan(daily_db, tmp_path):
    sheet, db = scanner.sheet("SR3", db=daily_db), shutil.copy(daily_db, tmp_path)
    pd.testing.assert_frame_equal(sheet.meetings, scanner.curve("USD.SOFR", db=db).meetings)
    signals = scanner.scan(db=db).signals.groupby(["scanner", "contract"]).last()
    basis = signals.loc["basis"].loc[sheet.convexity["symbol"]]
    assert list(sheet.convexity["model_bp"]) == pytest.approx(list(basis["convexity_bp"]))
    assert list(sheet.convexity["observed_bp"]) == pytest.approx(list(basis["convexity_bp"]), abs=1)
    gaps = signals.loc["parity"].loc[sheet.parity["symbol"], "gap_bp"]
    assert list(sheet.parity["gap_bp"]) == pytest.approx(list(gaps), nan_ok=True)


def test_a_morning_counts_from_the_last_close_and_a_trade_stands_in_for_a_quote(tmp_path):
    rows = [
        ("2026-03-04T20:00", "SR3Z2026", 96.5, 96.51),
        ("2026-03-04T23:30", "SR3Z2026", 96.6, 96.61),  # The next trade date has begun.
        ("2026-03-05T08:00", "SR3Z2026", 96.55, 96.56),
        ("2026-03-05T08:10", "SR3Z2026", 96.6, None),
        ("2026-03-05T08:20", "SR3H2027.TRADE", 96.65, None),
        ("2026-03-05T09:30", "SR3Z2026", 96.7, 96.71),
    ]
    ticks = pd.DataFrame(rows, columns=["time", "symbol", "bid", "ask"])
    scanner.ingest([ticks.assign(time=ticks["time"] + ":00Z")], db=(db := tmp_path / "t.duckdb"))
    sheet = scanner.sheet(at="2026-03-05T09:00", db=db)
    assert list(sheet.rows["level"]) == pytest.approx([96.555, 96.65, -9.5])
    assert sheet.rows["change_bp"][0] == pytest.approx(5)
    assert sheet.as_of.value == ns("2026-03-05T08:20")


def test_a_monthly_root_goes_by_months(daily_db):
    rows = scanner.sheet("ZQ", db=daily_db).rows
    assert list(rows["symbol"][:2]) == ["ZQF2026", "ZQG2026"]
    assert set(rows["kind"]) == {"outright", "calendar", "butterfly"}
    assert set(rows["months"]) == {0, 1, 3, 6}


@pytest.mark.long
def test_the_command_prints_json_and_writes_a_page_and_a_workbook(daily_db, command, tmp_path):
    document = json.loads(command("sheet", "--root", "SR3", "--db", daily_db, "--json"))
    assert document["rows"][0].keys() >= {"symbol", "level", "change_bp", "z_score", "roll_bp"}
    for name in "s.html", "s.xlsx":
        command("sheet", "--root", "SR3", "--db", daily_db, "-o", name)
    assert "Butterflies by place" in (tmp_path / "s.html").read_text()
    cells = [row[:2] for row in openpyxl.load_workbook(tmp_path / "s.xlsx")["Outrights"].values]
    assert (document["rows"][0]["symbol"], document["rows"][0]["level"]) in cells


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"root": "XX"}, scanner.UsageError, "no root 'XX'"),
        ({"root": "ED"}, scanner.DataError, "There are some of SR3"),
        ({"at": "2020-01-01"}, scanner.DataError, "up to 2020-01-01"),
        ({"window": 5}, scanner.UsageError, "needs 20"),
        ({"end": "2026-01-05"}, scanner.UsageError, "--at"),
    ],
)
def test_a_wrong_request_says_what_would_do(daily_db, arguments, error, words):
    with pytest.raises(error, match=words):
        scanner.sheet(db=daily_db, **arguments)
