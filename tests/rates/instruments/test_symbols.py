from datetime import date, timedelta

import pytest

from rates.dates.calendars import LONDON, SOFR, TARGET
from rates.errors import UnknownSymbolError
from rates.instruments import parse_symbol

SYMBOLS = """EDM2007 SR3Z2026 ERZ2026 6EZ2026 EURUSD EURUSD.3M EURUSD.1W.PTS USD.LIBOR.12M
EUR.EURIBOR.3M USD.SOFR EUR.ESTR USD.FRA.M2007 USD.OIS.M2027 EUR.FRA.3X6 USD.SWAP.5Y USD.OIS.18M
USD.ARREARS.5Y USD.CAPVOL.5Y USD.CAPVOL.5Y.BLACK UST.PAR.30Y UST.ZERO.30Y"""


@pytest.mark.parametrize("symbol", SYMBOLS.split())
def test_a_symbol_survives_parsing(symbol):
    assert parse_symbol(symbol).symbol == symbol


def test_other_spellings_are_the_same_instrument():
    assert parse_symbol(" eurusd.12m ") == parse_symbol("EURUSD.1Y")


@pytest.mark.parametrize("symbol", ["", "SR3Z6", "ESZ2024", "EUR.FRA.6X3", "USD.SWAP.0Y", "[bid]"])
def test_an_unknown_symbol_is_named(symbol):
    with pytest.raises(UnknownSymbolError) as raised:
        parse_symbol(symbol)
    assert repr(symbol) in str(raised.value)


def test_a_rolling_fra_counts_both_ends_from_spot():
    period = parse_symbol("EUR.FRA.3X6").period(date(2024, 2, 27))
    assert period == (date(2024, 5, 31), date(2024, 8, 30))


@pytest.mark.parametrize(
    ("symbol", "calendar"),
    [
        ("USD.LIBOR.3M", LONDON),
        ("EUR.EURIBOR.3M", TARGET),
        ("USD.SOFR", SOFR),
        ("EUR.ESTR", TARGET),
    ],
)
def test_a_fixing_is_traced_back_from_its_publication(symbol, calendar):
    fixing = parse_symbol(symbol)
    for day in filter(calendar.is_open, (date(2023, 1, 1) + timedelta(n) for n in range(365))):
        assert fixing.fixing_date(fixing.published_ns(day)) == day
