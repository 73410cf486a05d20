"""Layouts that rates people have, each also as other programs would save it. All are made up."""

import csv
import io
import math
import re
from datetime import date

import pytest

from rates.errors import DataError, UsageError

NEW_YORK_FED = """Effective Date,Rate Type,Rate (%),Volume ($Billions),SOFR Index
2023-11-21,EFFR,5.33,95,
2023-11-21,BGCR,5.3,600,
2023-11-21,SOFR,5.31,1500,
2023-11-21,SOFRAI,,,1.11
"""
BY_EXPIRY = """date,expiry,settle,last,volume
2024-10-15,2024-12-16,97.1,97.105,10
2024-10-15,2025-03-17,97.6,0.0,0
"""
SHEET = """Curve date,2013-04-16,,,,
,,,,,
Deposits,Rate,,Futures,Start,Price
3M,0.28,,EDM13,2013-06-19,99.7
,,,EDU13,2013-09-18,99.68
,,,,,
Swaps,Bid,Ask,,,
2Y,0.36,0.38,,,
,,,,,
FRAs,Mid,,,,
3x6,0.31,,,,
"""
# A file's name, its text, the flags, and each tick's symbol and bid.
CASES = {
    "new york fed": ("SOFR.csv", NEW_YORK_FED, {}, {"USD.EFFR": 5.33, "USD.SOFR": 5.31}),
    "ecb portal": (
        "data.csv",
        "DATE,TIME PERIOD,Volume-weighted mean (EST.B.EU000A2X2A25.WT)\n"
        "2021-03-16,16 Mar 2021,-0.06",
        {},
        {"EUR.ESTR": -0.06},
    ),
    "ecb sdmx": (
        "data.csv",
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.WT,B,2023-03-16,2.4\n"
        "EST.B.EU000A2X2A25.TT,B,2023-03-16,51000",
        {},
        {"EUR.ESTR": 2.4},
    ),
    "bank of england": ("r.csv", "DATE,IUDSOIA\n2021-03-16,0.05", {}, {"GBP.SONIA": 0.05}),
    "a row for each series": (
        "r.csv",
        "DATE,SERIES,VALUE\n2023-03-16,IUDSOIA,3.93\n2023-03-16,IUDBEDR,4.0",
        {},
        {"GBP.SONIA": 3.93},
    ),
    "h15": (
        "FRB_H15.csv",
        "Multiplier:,1,1,1\nTime Period,RIFLGFCM03_N.B,RIFLGFCY10_N.B,RIFLDIY05_N.B\n"
        "2015-03-16,0.05,2.1,1.72\n2015-03-17,ND,ND,ND",
        {},
        {"UST.PAR.3M": 0.05, "UST.PAR.10Y": 2.1, "USD.SWAP.5Y": 1.72},
    ),
    "fitted treasury curve": (
        "feds200628.csv",
        "Date,BETA0,SVENF05,SVENPY05,SVENY05,SVENY30\n2023-03-16,4.0,3.3,3.75,3.7,NA",
        {},
        {"UST.PAR.5Y": 3.75, "UST.ZERO.5Y": 200 * (math.sqrt(math.exp(0.037)) - 1)},
    ),
    "by expiry": ("strip.csv", BY_EXPIRY, {"root": "ER"}, {"ERZ2024": 97.1, "ERH2025": 97.6}),
    "root in the name": ("euribor strip.csv", BY_EXPIRY, {}, {"ERZ2024": 97.1, "ERH2025": 97.6}),
    "an overnight quarter expires at its end": (
        "SR3.csv",
        "date,expiration,close\n2024-10-15,2025-03-18,95.6\n2024-10-15,2025-06-18,96.0",
        {},
        {"SR3Z2024": 95.6, "SR3H2025": 96.0},
    ),
    "by month": (
        "x.csv",
        "date,symbol,contract month,settle\n2024-10-15,ZQ,Nov-24,95.3\n2024-10-15,ZQ,202412,95.5",
        {},
        {"ZQX2024": 95.3, "ZQZ2024": 95.5},
    ),
    "pairs": (
        "x.csv",
        "date,first,px,second,px\n2024-10-15,SR3Z4,95.6,SR3H5,96.0\n2024-10-16,SR3M5,96.3,,",
        {},
        {"SR3Z2024": 95.6, "SR3H2025": 96.0, "SR3M2025": 96.3},
    ),
    "contracts beside prices": (
        "x.csv",
        "DATETIME,PRICE,PRICE_CONTRACT,CARRY,CARRY_CONTRACT\n"
        "2022-08-16 20:00:00,97.2,20250900,97.1,20250600",
        {"root": "SR3", "tz": "UTC"},
        {"SR3U2025": 97.2, "SR3M2025": 97.1},
    ),
    "rolling by name": (
        "CME_ED2.csv",
        "Date,Open,Settle\n1999-03-15,94.9,94.95\n1999-03-16,94.8,94.85\n2016-01-20,99.2,99.25",
        {},
        {"EDM1999": 94.95, "EDU1999": 94.85, "EDM2016": 99.25},
    ),
    "rolling columns": (
        "x.csv",
        "date,SFR1 Comdty,FEIc2,FF2 Comdty,EC1 Curncy\n2024-10-15,95.2,97.6,95.3,1.09",
        {},
        {"SR3U2024": 95.2, "ERH2025": 97.6, "ZQX2024": 95.3, "6EZ2024": 1.09},
    ),
    "serial months": (
        "x.csv",
        "date,FEIc2\n2024-10-15,97.1",
        {"roll": "serial"},
        {"ERZ2024": 97.1},
    ),
    "rolling rates": (
        "x.csv",
        "date,ED1,ED4\n2006-10-16,5.4,5.0",
        {},
        {"EDZ2006": 94.6, "EDU2007": 95},
    ),
    "label rows": (
        "x.csv",
        "date,USOSFR5 Curncy,USCNSQ2 SMKO Curncy\nmaturity,5.0,2.0\nkind,swap,cap\n"
        "2024-10-15,3.6,99.5",
        {},
        {"USD.OIS.5Y": 3.6, "USD.CAPVOL.2Y": 99.5},
    ),
    "fields under tickers": (
        "x.csv",
        "date,SFRZ4 Comdty,SFRZ4 Comdty\nfield,PX_ASK,PX_BID\n2024-10-15,95.605,95.6",
        {},
        {"SR3Z2024": 95.6},
    ),
    "curve sheet": (
        "x.csv",
        SHEET,
        {},
        {"USD.LIBOR.3M": 0.28, "EDM2013": 99.7, "EDU2013": 99.68}
        | {"USD.SWAP.2Y": 0.36, "USD.FRA.3X6": 0.31},
    ),
    "ore": (
        "market.txt",
        "2019-08-16,FRA/RATE/EUR/6M/3M,-0.0045\n2019-08-16,IR_SWAP/RATE/USD/2D/3M/1Y6M,0.0165\n"
        "2019-08-16,IR_SWAP/RATE/EUR/2D/6M/5Y,-0.005\n2019-08-16,IR_SWAP/RATE/USD/2D/1D/5Y,0.012\n"
        "2019-08-16,MM_FUTURE/PRICE/USD/2019-12/CME:ED/3M,98.2\n2019-08-16,FX/RATE/EUR/USD,1.11\n"
        "2019-08-16,FXFWD/RATE/EUR/USD/3M,75.5\n2019-08-16,SWAPTION/RATE_NVOL/USD/1Y/5Y/ATM,0.0078",
        {},
        {"EUR.FRA.6X9": -0.45, "USD.SWAP.18M": 1.65, "EDZ2019": 98.2, "EURUSD": 1.11}
        | {"EURUSD.3M.PTS": 75.5, "USD.SWAPTION.1Y.5Y": 78},
    ),
    "zeros": (
        "x.csv",
        "date,ERZ4,USD.SWAP.2Y,UST.PAR.1M\n2024-10-15,0,4.0,0.01\n2024-10-16,97.1,0.0,",
        {},
        {"ERZ2024": 97.1, "USD.SWAP.2Y": 4.0, "UST.PAR.1M": 0.01},
    ),
}


def resaved(text, delimiter=",", cell=str):
    out = io.StringIO()
    rows = ([cell(each) for each in row] for row in csv.reader(text.splitlines()))
    csv.writer(out, delimiter=delimiter).writerows(rows)
    return out.getvalue()


def dates_as(spelling):
    def respell(match):
        return date.fromisoformat(match[0]).strftime(spelling)

    return lambda text: resaved(text, cell=lambda c: re.sub(r"\d{4}-\d\d-\d\d", respell, c))


SAVINGS = {
    "as it is": str,
    "tabs in UTF-16": lambda text: resaved(text, "\t").encode("utf-16"),
    "decimal commas": lambda text: resaved(text, ";", lambda c: re.sub(r"^(-?\d+)\.", r"\1,", c)),
    "lower case": lambda text: text.lower().encode("utf-8-sig"),
    "upper case": str.upper,
    "month first": dates_as("%m/%d/%Y"),
    "day first": dates_as("%d.%m.%Y"),
    "month names": dates_as("%d-%b-%y"),
    "long month names": dates_as("%B %d, %Y"),
    "digits alone": dates_as("%Y%m%d"),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.long
def test_each_layout_gives_its_ticks_however_it_was_saved(load, case):
    name, text, options, expected = CASES[case]
    clean = load(text, name, **options).ticks
    assert len(clean) == len(expected)
    assert {symbol: bid for _, symbol, bid, _ in clean} == pytest.approx(expected)
    for saving, save in SAVINGS.items():
        assert load(save(text), name, **options).ticks == clean, saving


def test_what_was_left_out_or_assumed_is_named(load):
    assert load(NEW_YORK_FED, "SOFR.csv").skipped["unknown instrument", "BGCR"] == 1
    read = load("date,FEIc2\n2024-10-15,97.6")
    assert "moves on after each one's last trading day" in read.notes
    assert "--roll serial" in read.warnings


def test_a_rate_near_zero_may_be_zero(load):
    assert [tick[2] for tick in load("DATE,DGS1MO\n2014-10-15,0.02\n2014-10-16,0").ticks] == [
        0.02,
        0,
    ]


HOURS = "".join(
    f"2024-10-15T1{h}:00Z,{k},{p}\n" for h in "012" for k, p in (("a", 4.8), ("b", 4.9))
)
LONG_AGO = "Date,Settle\n1999-03-16,94.85\n2016-01-20,99.25"


@pytest.mark.parametrize(
    ("name", "text", "options", "words"),
    [
        ("SOFR.csv", "date,rate\n2024-10-15,4.8\n2024-10-15,4.9", {}, "both 4.8 and 4.9"),
        (
            "x.csv",
            "time,symbol,price\n" + "2024-10-15T12:00Z,SOFR,4.8\n2024-10-15T12:00Z,SOFR,5",
            {},
            "both",
        ),
        ("SOFR.csv", "date,tenor,rate\n2024-10-15,ON,4.8\n2024-10-16,1M,4.9", {}, "'tenor' tells"),
        ("SOFR.csv", "time,which,rate\n" + HOURS, {}, "'which' tells series apart"),
        ("x.csv", BY_EXPIRY, {}, "Name it with --root"),
        ("x.csv", BY_EXPIRY, {"symbol": "SR3Z2026"}, "Name it with --root"),
        ("x.csv", BY_EXPIRY.replace("03-17", "03-03"), {"root": "ER"}, "names no contract"),
        ("x.csv", SHEET, {"symbol": "SR3Z2026"}, "one --symbol cannot name them"),
        ("x.csv", LONG_AGO, {}, "more years than any contract. If it is a rolling series"),
        ("x.csv", LONG_AGO, {"symbol": "SR3Z2026"}, "SR3Z2026 was not yet listed on 1999-03-16"),
        ("x.csv", LONG_AGO, {"symbol": "EDM1999"}, "EDM1999 had expired on 2016-01-20"),
        ("ED1 back-adjusted.csv", LONG_AGO, {}, "back-adjusted, as the file says so"),
        ("x.csv", "date,ED1 B:00_0_D Comdty\n2016-01-20,99.25", {}, "its ticker says so"),
        ("x.csv", "date,ED1\n2016-01-20,103.25", {}, "it reaches 103.25"),
        (
            "x.csv",
            "date,ED1\n2016-01-20,97.2131\n2016-01-21,97.2229\n2016-01-22,97.2278",
            {},
            "whole ticks",
        ),
        ("x.csv", "date,ED1\n2006-10-16,0.054", {}, "--rates percent or --rates decimal"),
    ],
)
def test_what_would_be_misread_is_refused(load, name, text, options, words):
    with pytest.raises(DataError, match=re.escape(words)):
        load(text, name, **options)


def test_both_sides_of_a_conflict_are_left_out(load):
    rejects = []
    text = "date,SOFR\n2024-10-15,4.8\n2024-10-15,4.9\n2024-10-16,4.7\n2024-10-16,4.7"
    assert {tick[2] for tick in load(text, on_reject=rejects.append).ticks} == {4.7}
    assert [reject.line for reject in rejects] == [2, 3]


def test_a_final_price_that_a_sheet_repeats_is_skipped(load):
    read = load("date,EDM1999\n1999-06-14,94.86\n1999-07-14,94.86")
    assert (len(read.ticks), read.skipped) == (1, {("repeated after expiry", "EDM1999"): 1})


def test_an_unknown_root_is_bad_usage(load):
    with pytest.raises(UsageError, match="Use one of ED, SR3"):
        load(BY_EXPIRY, root="XX")


def test_a_stray_print_after_expiry_is_left_out_with_a_warning(load):
    read = load("date,ticker,price\n1999-06-01,EDM1999,94.9\n1999-08-02,EDM1999,94.7")
    assert (len(read.ticks), read.skipped) == (1, {("outside the contract's life", "EDM1999"): 1})
    assert "outside its life" in read.warnings


def test_a_bad_first_row_of_ore_is_not_taken_for_a_header(load):
    text = "2021-03-16,FRA/RATE/EUR/6M/3M,about 0.01\n2021-03-16,FRA/RATE/USD/6M/3M,0.02\n"
    with pytest.raises(DataError, match=r"'about 0\.01' is not a number"):
        load(text)
