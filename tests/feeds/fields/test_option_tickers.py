import pytest

from feeds.fields.tickers import Skip, resolve_ticker, symbol_at
from tests.replays import ns

TICKERS = {
    "SR3Z2026.20261211.C96.0625": [
        "SR3Z6 C9606",
        "SFRZ6C 96.0625 Comdty",
        "sfrz26c  96.063 COMB Comdty",
        "SQZ26|9606C",
    ],
    "SR3Z2026.20261211.P95.375": ["SQZ26|9537P", "SR3Z6 P9537", "SR3Z6 P9538", "SR3Z6 P953750"],
    "SR3Z2026.20261016.P96": ["SR3V6 P9600", "SFRV6P 96 Comdty"],
    "SR3Z2027.20261211.C96.1875": ["S0Z6 C9618", "0QZ6C 96.1875 Comdty", "MMAZ26|9618C"],
    "SR3H2029.20270115.C96.5": ["S2F7 C9650", "2QF7C 96.50 Comdty"],
    "SR3H2027.20261211.C96.5": ["TS2Z6 C9650", "SRAZ6C 96.5 Comdty"],
    "SR3U2027.20260807.P96.25": ["S01Q6 P9625"],
    "SR3Z2026.20261211.C100.125": ["SR3Z6 C10012"],
    "EDM2018.20180618.P98.125": ["GEM18 P9812", "EDM18P 98.125 Comdty"],
    "EDM2018.20170616.C100.125": ["GE0M17 C1001", "0EM17C 100.125 Comdty"],
    "ERZ2026.20261214.C97.875": ["ERZ6C 97.875 Comdty", "I   FMZ0026_OMCA0000978753121426"],
    "ERZ2027.20261211.P97.75": ["0RZ6P 97.75 Comdty", "K   FMZ0027_OMPA0000097752121126"],
    "SO3Z2026.20261211.P96.35": ["SFIZ6P 96.35 Comdty", "SO3 FMZ0026_OMPA0000096352121126"],
}


@pytest.mark.parametrize(("symbol", "tickers"), TICKERS.items())
def test_each_vendors_ticker_gives_the_option(symbol, tickers):
    assert {symbol_at(each, ns("2026-07-22")) for each in tickers} == {symbol}


@pytest.mark.parametrize(
    "ticker",
    [
        "ESZ6 C5500",
        "SR3Z6 C9603",
        "SR3Z6 C1250",
        "SR3Z6 C45",
        "S05G26 C9600",
        "BRN FMU0025_OMPA0000062002072825",
        "I   FMZ0026_OMCA0000097752133126",
    ],
)
def test_what_names_no_listed_option_is_unknown(ticker):
    assert resolve_ticker(ticker) is Skip.UNKNOWN


def test_one_digit_of_the_year_is_read_by_each_rows_date(load):
    rows = "2008-05-01T19:00Z,GEM8 C9725,0.1\n2018-05-01T19:00Z,GEM8 C9725,0.4\n"
    assert [tick[1:3] for tick in load("time,symbol,price\n" + rows).ticks] == [
        ("EDM2008.20080616.C97.25", 0.1),
        ("EDM2018.20180618.C97.25", 0.4),
    ]


def test_a_stale_row_is_of_the_expired_option_and_not_of_one_ten_years_on():
    assert symbol_at("GEM8 C9725", ns("2018-08-01")) == "EDM2018.20180618.C97.25"
