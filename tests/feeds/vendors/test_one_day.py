"""One day's screens and curve workbooks. All are made up."""

import re
import zipfile
from datetime import date

import pytest
import xlsxwriter

import scanner
from rates.errors import DataError, UsageError
from tests.feeds.vendors.test_layouts import SAVINGS

FUTURES = "contract,price,cvx_adj,implied_rate\nJUN 24+1,94.69,0.41,5.3\nSEP 24+3,94.9,-0.17,5.1\n"
GRID = "expiry,1Y,10Y\n3Mo,88.1,97.3\n1Yr,112.4,98.6\n"
CURVE = "instrument_type,term,bid,ask\ncash,1D,5.31,5.31\nswap,1W,5.3,5.32\nswap,12M,5.1,5.12\n"
VOLS = {"3M.1Y": 88.1, "3M.10Y": 97.3, "1Y.1Y": 112.4, "1Y.10Y": 98.6}
VOLS = {f"USD.SWAPTION.{name}": vol for name, vol in VOLS.items()}
MAY_14, CLOSE = date(2024, 5, 14), "2024-05-14T21:00:00Z"
BY_DATE = """,Euro curve,,,,,,
,,Today,2010-03-16,,,,
,,Settlement,2010-03-18,,,,
,,Depos,BID,ASK,,Date,DF
1,3m,2010-06-18,0.63,0.67,,2010-06-18,0.99834
,,,,,,2012-03-19,0.9701
,,Future,BID,ASK,,,
1,,2010-06-14,99.185,99.19,,,
2,,2010-09-13,98.99,98.995,,,
,,Swap,BID,ASK,,,
2,,2012-03-19,1.51,1.53,,,
"""
BESIDE = """USD swap curve as of 2013-05-14,,,,,,
As of: 2013-05-14,,,,,,
Deposits,Rate (%),,Futures,Convexity,Price,Rate
1 Month,0.198,,Jun-13,0.02,99.715,0.00285
3 Months,0.274,,Sep-13,0.08,99.69,0.00309
,,,Dec-13,0.19,#N/A,
Swaps vs 3M,Mid,,Mar-14,0.3,99.6,0.004
2Y,0.0041,,,,,
10Y,0.021,,,,,
"""
# A file's path, its text, the flags, and each tick's symbol and bid.
CASES = {
    "futures": ("2024-05-14/sofr.csv", FUTURES, {}, {"SR1M2024": 94.69, "SR3U2024": 94.9}),
    "futures by root": (
        "x_20240514.csv",
        FUTURES,
        {"root": "SR3"},
        {"SR1M2024": 94.69, "SR3U2024": 94.9},
    ),
    "futures with dates": (
        "x.csv",
        "date,contract,price\n2024-05-14,JUN 24+1,94.69\n2024-05-14,JUN 24+3,94.71",
        {"root": "SR3"},
        {"SR1M2024": 94.69, "SR3M2024": 94.71},
    ),
    "curve": (
        "2024/05/14/usd.csv",
        CURVE,
        {},
        {"USD.SOFR": 5.31, "USD.OIS.1W": 5.3, "USD.OIS.1Y": 5.1},
    ),
    "grid": ("14May2024/usd_swaption_atm.csv", GRID, {}, VOLS),
    "grid by flags": ("vcub.csv", GRID, {"day": MAY_14, "currency": "usd"}, VOLS),
    "grid with expiries across": (
        "x.csv",
        "USD normal vols,,\nDate,2024-05-14,\n,,\n,3M,1Y\n1Y,88.1,112.4\n10Y,97.3,98.6",
        {},
        VOLS,
    ),
    "grid in decimals": (
        "usd_vols_2024-05-14.csv",
        "expiry,1Y,10Y\n3M,0.00881,0.00973\n1Y,0.01124,0.00986",
        {},
        VOLS,
    ),
    "blocks by date": (
        "x.csv",
        BY_DATE,
        {},
        {"EUR.EURIBOR.3M": 0.63, "ERM2010": 99.185, "ERU2010": 98.99, "EUR.SWAP.2Y": 1.51},
    ),
    "blocks side by side, in two units": (
        "x.csv",
        BESIDE,
        {},
        {"USD.LIBOR.1M": 0.198, "USD.LIBOR.3M": 0.274, "USD.SWAP.2Y": 0.41, "USD.SWAP.10Y": 2.1}
        | {"EDM2013": 99.715, "EDU2013": 99.69, "EDH2014": 99.6},
    ),
    "one block outlasts its neighbour": (
        "x.csv",
        "USD,Date,2013-05-14\nDeposits,,,Swaps,,,\nTenor,Rate,,Tenor,Bid,Ask,Spread\n"
        "3M,0.27,,2Y,0.41,0.42,1\n,,,3Y,0.55,0.56,1\nFRAs,,,4Y,0.7,0.71,1\n"
        "Tenor,Rate,,5Y,1.0,1.01,1\n3x6,0.31,,,,,",
        {},
        {"USD.LIBOR.3M": 0.27, "USD.FRA.3X6": 0.31, "USD.SWAP.2Y": 0.41, "USD.SWAP.3Y": 0.55}
        | {"USD.SWAP.4Y": 0.7, "USD.SWAP.5Y": 1.0},
    ),
    "prices on the left, under units": (
        "2024-05-14/sofr.csv",
        "ask,bid,term,kind,rank\n%,%,,,\n5.12,5.1,1Y,swap,1",
        {},
        {"USD.OIS.1Y": 5.1},
    ),
    "tickers": (
        "x.csv",
        "ticker,expiry,px_bid,px_ask\nSFRU4 Comdty,2024-12-17,94.9,94.905",
        {"day": MAY_14},
        {"SR3U2024": 94.9},
    ),
    "a row of closes": (
        "x.csv",
        "SR3U4,SR3Z4\n94.9,95.1",
        {"day": MAY_14},
        {"SR3U2024": 94.9, "SR3Z2024": 95.1},
    ),
    "named columns": (
        "x.csv",
        "what,mark,other\nSR3U4,94.9,3",
        {"day": MAY_14, "columns": {"symbol": "what", "price": "mark"}},
        {"SR3U2024": 94.9},
    ),
    "what is not ours is left out": (
        "x.csv",
        "Value date,2013-05-14\nUSD OIS,Rate\n2Y,0.25\nUSD swaps vs 6M,Rate\n2Y,0.5\n"
        "USD basis swaps,Rate\n2Y,9\nFutures,Price\nEDU13,99.69",
        {},
        {"EDU2013": 99.69},
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.long
def test_each_sheet_gives_its_ticks_however_it_was_saved(load, case):
    name, text, options, expected = CASES[case]
    clean = load(text, name, **options).ticks
    assert {symbol: bid for _, symbol, bid, _ in clean} == pytest.approx(expected)
    assert len(clean) == len(expected)
    for saving, save in SAVINGS.items():
        assert load(save(text), name, **options).ticks == clean, saving


def test_screens_in_a_dated_folder_or_archive_share_their_market(load, tmp_path):
    screens = {"sofr_futures.csv": FUTURES, "inputs.csv": CURVE, "vcub_atm.csv": GRID}
    with zipfile.ZipFile(tmp_path / "screens_2024-05-14.zip", "w") as archive:
        for name, text in screens.items():
            archive.writestr(name, text)
        archive.extractall(tmp_path / "2024-05-14")
    read = load(tmp_path / "2024-05-14")
    assert read.ticks == load(tmp_path / "screens_2024-05-14.zip").ticks
    assert len(read.ticks) == 9
    assert "taken to be of USD.SOFR, from the names of the files beside it" in read.warnings
    # A screen shows the fixing that came out that morning, which is the day before's.
    assert read.ticks[0] == ("2024-05-14T12:00:00Z", "USD.SOFR", 5.31, 5.31)
    assert set(read.times[1:]) == {CLOSE}


def test_a_workbook_may_have_its_date_on_another_sheet(load, tmp_path):
    sheets = {
        "Setup": [["Value Date", date(2013, 5, 14)], ["Spot Date", date(2013, 5, 16)]],
        "Quotes": [
            ["ED Futures", "", "IMM date", "Price", "Convexity (bp)", "Rate"],
            ["", "EDU13", date(2013, 9, 18), 99.69, 0.08, 0.003092],
            [],
            ["Swap Rates", "", "Start Date", "End Date", "Rate"],
            ["", "USD SWAP 05Y", date(2013, 5, 16), date(2018, 5, 16), 0.0102],
            ["", "USD SWAP 02Y", date(2014, 5, 16), date(2016, 5, 16), 0.0071],
        ],
        "Output": [["Date", "Rate"], [date(2014, 5, 16), 0.0031], [date(2015, 5, 18), 0.0042]],
    }
    with xlsxwriter.Workbook(tmp_path / "b.xlsx", {"default_date_format": "d/m/yy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    close = "2013-05-14T21:00:00Z"
    expected = [(close, "EDU2013", 99.69, 99.69), (close, "USD.SWAP.5Y", 1.02, 1.02)]
    assert load(tmp_path / "b.xlsx").ticks == expected
    assert load(tmp_path / "b.xlsx", sheet="Quotes").ticks == expected


def test_a_date_in_the_file_wins_over_the_flag_and_the_flag_over_the_folder(load):
    read = load(BY_DATE, day=MAY_14)
    assert {time[:10] for time in read.times} == {"2010-03-16"}
    assert "--date 2024-05-14 was not used" in read.warnings
    assert set(load(FUTURES, "2024-05-10/sofr.csv", day=MAY_14).times) == {CLOSE}


def test_a_grid_with_a_column_of_dates_goes_by_them(load):
    text = "date,expiry,1Y,5Y\n2024-05-13,1Y,101,102\n2024-05-14,1Y,103,104"
    read = load(text, "2024-06-03/usd_vols.csv")
    assert [(time[8:10], vol) for time, _, vol, _ in read.ticks] == [
        ("13", 101),
        ("13", 102),
        ("14", 103),
        ("14", 104),
    ]


def test_a_row_that_names_nothing_known_is_counted(load):
    read = load(FUTURES + "Whites,95.1,0,4.9", "2024-05-14/sofr.csv")
    assert read.skipped == {("unknown instrument", "Whites"): 1}


def test_only_the_flag_dates_clock_times(load):
    text, name = "time,symbol,bid,ask\n09:30:01,SR3U4,94.9,94.905", "2024-05-14/x.csv"
    assert load(text, name, day=MAY_14, tz="UTC").times == ["2024-05-14T09:30:01Z"]
    with pytest.raises(DataError, match="give that with --date"):
        load(text, name, tz="UTC")


def test_ingest_takes_a_date(tmp_path):
    (path := tmp_path / "sofr.csv").write_text(FUTURES)
    assert scanner.ingest(path, db=tmp_path / "x.duckdb", date="2024-05-14").added == 2
    with pytest.raises(UsageError, match="--date takes a day"):
        scanner.ingest(path, dry_run=True, date="05/04/2024")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("sofr.csv", FUTURES, "Give that with --date"),
        ("2024-05-13_2024-05-14/sofr.csv", FUTURES, "Give that with --date"),
        ("2024-05-14/usd.csv", FUTURES, "Name the root with --root"),
        ("2024-05-14/vcub.csv", GRID, "Give it with --currency"),
        ("sofr_2024-05-14/jpy_vols.csv", GRID, "currency"),
        ("2024-05-14/usd_black_vols.csv", GRID, "marked 'black'"),
        ("2024-05-14/usd_vols.csv", "expiry,1Y,5Y\n1Y,24.1,27.5", "may hold Black volatilities"),
        ("2024-05-14/usd.csv", "expiry,1Y,5Y\n1Y,4.1,3.9", "may hold Black volatilities, rates"),
        ("2024-05-14/usd_otm_vols.csv", GRID, "how far from the money"),
        ("2024-05-14/sofr.csv", "contract,rate\nSEP 24+3,5.1", "5.1 is no future's price"),
        ("2024-05-14/sofr.csv", FUTURES.replace("94.9", "9x.9"), "line 3: bid '9x.9'"),
        ("2021-05-14/usd_ois.csv", "term,rate\n1Y,0.06\n2Y,0.14", "--rates percent or"),
        ("x.csv", "Value date,05/04/2013\nFutures,Price\nEDU13,99.69", "--dates day-first"),
    ],
)
def test_what_a_sheet_leaves_open_is_asked_for(load, name, text, words):
    with pytest.raises(DataError, match=re.escape(words)):
        load(text, name)
