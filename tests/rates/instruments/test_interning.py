import copy
import pickle
from dataclasses import replace

import pytest

from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency
from rates.instruments import FxSpot, ImmFra, ParSwap, RateFuture, TreasuryYield, parse_symbol


@pytest.mark.parametrize("symbol", ["EDM2007", "EURUSD", "USD.OIS.M2027", "USD.CAPVOL.5Y.BLACK"])
def test_a_copy_is_equal_and_finds_the_same_entry(symbol):
    instrument = parse_symbol(symbol)
    copies = pickle.loads(pickle.dumps(instrument)), copy.deepcopy(instrument), replace(instrument)
    assert [{instrument: symbol}[each] for each in copies] == [symbol] * 3


def test_equal_fields_are_one_instrument_however_they_are_given():
    assert RateFuture(month=6, year=2007, root="ED") == parse_symbol("EDM2007")
    assert ImmFra(RateFuture("ED", 2007, 6)) == parse_symbol("USD.FRA.M2007")
    assert FxSpot() == parse_symbol("EURUSD")
    assert replace(parse_symbol("EDM2007"), month=9) == parse_symbol("EDU2007")
    assert parse_symbol("EDM2007") != parse_symbol("ERM2007")


def test_a_loosely_typed_instrument_does_not_spoil_the_one_that_others_get():
    ParSwap("USD", Tenor(12.0 * 57), 1), TreasuryYield(Tenor(12.0 * 57), 0)
    assert parse_symbol("USD.OIS.57Y").currency is Currency.USD
    assert parse_symbol("UST.PAR.57Y").symbol == "UST.PAR.57Y"
