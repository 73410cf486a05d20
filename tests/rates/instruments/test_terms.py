"""Every instrument declares its terms, and one that does not fails loudly."""

from dataclasses import MISSING, dataclass, fields
from datetime import date
from typing import get_args

import pytest

from rates.instruments import Instrument, parse_symbol
from rates.instruments.terms import HasTerms, InstrumentTerms

TODAY = date(2025, 12, 17)


def test_a_class_with_no_terms_cannot_be_defined():
    with pytest.raises(TypeError, match="BondFuture declares no `terms`"):

        @dataclass(frozen=True, eq=False)
        class BondFuture(HasTerms):
            year: int


def test_every_instrument_is_held_to_that_and_no_term_has_a_default():
    assert [kind for kind in get_args(Instrument) if not issubclass(kind, HasTerms)] == []
    assert {(each.default, each.default_factory) for each in fields(InstrumentTerms)} == {
        (MISSING, MISSING)
    }


@pytest.mark.parametrize(
    ("symbol", "tick", "last_day", "direction", "family", "years"),
    [
        ("SR3Z2026", 0.005, "SR3Z2026", -1, "USD rates", 1.25),
        ("SR3Z2026-SR3H2027", 0.5, "SR3Z2026", -1, "SR3Z2026-SR3H2027", 1.375),
        ("SR3Z2026.PACK", 0.0025, "SR3Z2026", -1, "USD rates", 1.625),
        ("6EZ2026", 0.00005, "6EZ2026", 1, "EURUSD", 1),
        ("EUR.FRA.Z2026", None, "ERZ2026", 1, "EUR rates", 1.25),
        ("EUR.FRA.3X9", None, None, 1, "EUR rates", 0.75),
        ("EURUSD.6M.PTS", None, None, 1, "EURUSD points", 0.5),
        ("USD.SWAPTION.1Y.5Y", None, None, 1, "USD volatility", 6),
    ],
)
def test_the_terms_of_each_kind(symbol, tick, last_day, direction, family, years):
    terms = parse_symbol(symbol).terms
    assert (terms.tick and terms.tick(TODAY)) == tick
    assert terms.expires_ns == (last_day and parse_symbol(last_day).last_trade_ns)
    assert (terms.direction, terms.jump.family) == (direction, family)
    assert terms.maturity_years(TODAY) == pytest.approx(years, abs=0.01)


@pytest.mark.parametrize("symbol", ["USD.SOFR", "EUR.EURIBOR.3M", "SR3Z2026.TRADE", "6EZ2026.L2"])
def test_what_is_not_dealt_says_so(symbol):
    terms = parse_symbol(symbol).terms
    assert (terms.spread, terms.fee, terms.size) == (None, None, None)
