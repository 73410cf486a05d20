from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feeds.fields.tickers import Forward, ShortYear, Skip, resolve_ticker, ticker_in_name
from rates.dates.instants import midnight_ns
from rates.instruments import parse_symbol

TICKERS = {
    "EDZ2019": ["GEZ9", "EDZ9 Comdty", "EDZ19 Comdty", "EDZ9^1", "GEZ19", "CME/EDZ2019"],
    "SR3Z2024": ["SR3Z4", "SFRZ4 Comdty", "SRAZ24", "SRAZ24^2", "SQZ24", " sfrz4  comdty "],
    "ERZ2024": ["I   FMZ0024!", "ERZ4 Comdty", "FEIZ4", "FEIZ4^2", "IMZ24", "LIFFE/IZ2024"],
    "6EZ2024": ["6EZ4", "ECZ4 Curncy", "UROZ24", "UROZ24^2", "1UROZ4", "E6Z24", "6EZ4.XCME"],
    "SR1Z2024": ["SR1Z4", "SERZ4 Comdty", "S1RZ24", "SLZ24"],
    "ZQZ2024": ["ZQZ4", "FFZ4 Comdty", "FFZ24^2", "ZQZ24"],
    "ESRZ2024": ["ESRZ4", "KTRZ4 Comdty", "SREZ4"],
    "ER3Z2024": ["ER3Z4", "TKYZ4 Comdty", "ER3 FMZ0024!"],
    "SO3Z2024": ["SO3 FMZ0024!", "SFIZ4 Comdty", "SON3Z4", "J8Z24"],
    "6BZ2024": ["6BZ4", "BPZ4 Curncy", "B6Z24"],
    "SR3Z2019-SR3H2020": ["SR3Z9-SR3H0", "SR3Z19-SR3H20"],
    "SR1M2019-SR1U2019-SR1Z2019": ["SR1:BF M9-U9-Z9"],
    "SR3U2026.PACK": ["SR3:AB 01Y U6"],
    "SR3U2026.BUNDLE.2Y": ["SR3:AB 02Y U26"],
    "GBPUSD": ["GBPUSD Curncy", "GBP=", "GBP/USD", "DEXUSUK"],
    "GBPUSD.3M.PTS": ["GBPUSD 3M PTS"],
    "USD.EFFR": ["EFFR", "FEDL01 Index", "DFF"],
    "GBP.SONIA": ["SONIA", "SONIO/N Index", "IUDSOIA"],
    "EUR.OIS.2Y": ["EESWE2 Curncy"],
    "GBP.OIS.6M": ["BPSWSF BGN Curncy"],
    "EDM2007": ["EDM07 Comdty", "EDM7^0"],
    "EDZ1999": ["EDZ99 Comdty", "EDZ9^9"],
    "EURUSD": ["EURUSD Curncy", "EURUSD BGN Curncy", "EUR=", "EUR/USD", "DEXUSEU"],
    "EURUSD.3M": ["EUR3MV="],
    "USD.FRA.3X6": ["USFR0CF Curncy", "USD3X6F="],
    "EUR.FRA.9X12": ["EUFR0I1 Curncy"],
    "USD.LIBOR.3M": ["US0003M Index", "USD3MFSR=", "USD3MTD156N"],
    "USD.LIBOR.12M": ["US0012M Index", "USD12MD156N"],
    "EUR.EURIBOR.3M": ["EUR003M Index", "EURIBOR3MD=", "euribor_3m"],
    "USD.SOFR": ["SOFRRATE Index", "USDSOFR=", "SOFR"],
    "USD.SWAP.5Y": ["DSWP5", "USSW5 Curncy"],
    "USD.OIS.18M": ["USOSFR1F Curncy"],
    "UST.PAR.3M": ["DGS3MO"],
}
NOT_CONTRACTS = {
    Skip.SPREAD: [
        *("SR3H7-SR3Z6", "SR3:BF Z6-H7-U7", "SR3:CF M6U6Z6H7", "6EZ6-6EH7", "SR1Z6-ZQZ6"),
        *("SR3:SB PK Z7-Z8", "SR3U6-TBF3U6", "SFRZ4SFRH5 Comdty", "FEIZ4-H5"),
    ],
    Skip.ROLLING: ["ECA Curncy", "SFRA Comdty", "SR3.v.0", "ED1!", "I1", "CHRIS/CME_CL1"],
    Skip.UNKNOWN: ["ESU4", "SR2Z4", "FEU3Z4", "TVZ24", "ESZ4 C5500", "I   FMZ0024_Z", "AUD/USD"],
}


def symbol_on(ticker, day):
    found = resolve_ticker(ticker)
    return found.contract(midnight_ns(day))[0] if isinstance(found, ShortYear) else found


@pytest.mark.parametrize("symbol", TICKERS)
def test_vendor_tickers_resolve(symbol):
    assert {symbol_on(ticker, date(2019, 6, 3)) for ticker in TICKERS[symbol]} == {symbol}


@pytest.mark.parametrize("reason", NOT_CONTRACTS)
def test_other_things_are_never_taken_for_contracts(reason):
    assert {resolve_ticker(ticker) for ticker in NOT_CONTRACTS[reason]} == {reason}


@pytest.mark.parametrize(
    ("ticker", "day", "symbol"),
    [
        ("GEZ9", date(2019, 6, 3), "EDZ2019"),
        ("GEZ9", date(2019, 12, 18), "EDZ2019"),  # A final settlement, two days late.
        ("GEZ9", date(2020, 1, 2), "EDZ2029"),
        ("SR3Z4", date(2025, 1, 15), "SR3Z2024"),  # It trades until its quarter ends.
        ("SR3Z4", date(2025, 4, 1), "SR3Z2034"),
    ],
)
def test_one_digit_years_go_by_the_date(ticker, day, symbol):
    assert symbol_on(ticker, day) == symbol


@pytest.mark.parametrize(
    ("name", "ticker"),
    [
        ("exports/SFRZ4 Comdty.csv", "SFRZ4 Comdty"),
        ("sqz24_daily_historical-data-03-20-2024.csv", "sqz24"),
        ("DAT_ASCII_EURUSD_T_202403.csv", "EURUSD"),
        ("EURUSD.3M.PTS.csv", "EURUSD.3M.PTS"),
        ("EURUSD_1m.csv", None),
        ("SR3Z4-SR3H5.csv", None),
        ("SR3Z4 and ERZ4.csv", None),
        ("SR3Z4/prices.csv", None),
    ],
)
def test_a_file_name_gives_a_ticker_only_if_it_is_plain(name, ticker):
    assert ticker_in_name(name) == ticker


PIECES = st.sampled_from(
    [
        *("SR3", "GE", "I", "6E", "EUR", "USD", "US", "FR", "SW", "OSFR", "DGS", "FM", "Z", "C"),
        *("M", "Y", "X", "0", "00", "1", "9", "99", "2099", "٣", "^", "=", "!", ".", "-", " "),
        *(" Curncy", " Comdty", " Index", "F="),
    ]
)


@settings(max_examples=600)
@given(
    st.text() | st.lists(PIECES, max_size=7).map("".join),
    st.dates(date(1950, 1, 1), date(2080, 1, 1)),
)
@pytest.mark.long
def test_any_text_gives_a_real_symbol_or_a_reason(text, day):
    ticker_in_name(text)
    found = symbol_on(text, day)
    if not isinstance(found, Skip):
        symbol = found.outright if isinstance(found, Forward) else found
        assert parse_symbol(symbol).symbol == symbol
