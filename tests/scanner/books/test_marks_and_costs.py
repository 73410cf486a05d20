"""Marks agree with the tightest quotes, costs are never a gain, and stale marks are named."""

import pytest

from rates.instruments import parse_symbol
from tests.replays import NO_FEES
from tests.scanner.books.test_resting import bid_for, quote, run, sale

Z, H, M, U = "SR3Z2026", "SR3H2027", "SR3M2027", "SR3U2027"
TIGHT, WIDE, SPREAD = (96.5, 96.505), (96.56, 96.605), f"{Z}-{H}"


def steady(books, times=(0, 1)):
    return [(n, symbol, *sides, 900, 900) for n in times for symbol, sides in books.items()]


def marks(rows, *symbols):
    valuer = run(rows).engine.valuer
    return [valuer.pricer(parse_symbol(each)).mark(valuer.state()) for each in symbols]


@pytest.mark.parametrize("lots", [900, -900])
@pytest.mark.parametrize(
    ("books", "currency"),
    [
        ({Z: TIGHT, H: WIDE, SPREAD: (-10.5, -10.0)}, "USD"),
        (
            {"ERM2026": (97.8, 97.85), "ERU2026": (97.7, 97.705), "ERM2026-ERU2026": (10.5, 11)},
            "EUR",
        ),
        ({Z: (96.46, 96.505), H: WIDE, SPREAD: (-13.0, -12.5)}, "USD"),
        ({Z: TIGHT, H: WIDE, M: (96.7, 96.705), f"{Z}-{H}-{M}": (0.5, 1.0)}, "USD"),
    ],
    ids=["wide back", "wide front", "both wide", "wide body"],
)
def test_a_tight_combination_on_a_wide_leg_loses_its_half_spread(books, currency, lots):
    item = list(books)[-1]
    ledger = run(
        steady(books), (0, lambda c: c.order({item: lots})), currency=currency, **NO_FEES
    ).ledger
    assert ledger.pnl == pytest.approx(-900 * 0.25 * 25, abs=0.01)
    assert ledger.parts["costs"] == pytest.approx(ledger.pnl, abs=0.01)


def test_a_chain_of_tight_spreads_marks_every_wide_leg():
    books = {Z: TIGHT, H: WIDE, M: (96.6, 96.65), SPREAD: (-9.5, -9.0), f"{H}-{M}": (-1.5, -1.0)}
    never_quoted_yet = [(2, f"{M}-{U}", -1.0, float("nan"), 1, 1), (2, U, 96.6, float("nan"), 1, 1)]
    found = marks(steady(books) + never_quoted_yet, Z, H, M)
    assert found == pytest.approx([96.5025, 96.595, 96.6075], abs=1e-9)


@pytest.mark.parametrize(
    ("back", "spread", "wanted"),
    [
        ((96.6, 96.605), (-10.0, -9.5), [96.5025, 96.6025]),
        ((96.6, 96.605), (-9.5, -9.0), [96.505, 96.6]),
        (WIDE, (-2.0, -1.5), [96.5025, 96.5825]),
        (WIDE, (-11.0, -10.5), [96.5, 96.605]),
        ((96.5, 96.56), (-0.03, -0.025), [96.5025, 96.53]),
    ],
    ids=["agrees", "mids outside it", "through its legs", "at the legs' edge", "in price points"],
)
def test_marks_stay_inside_every_quote_that_can_be_believed(back, spread, wanted):
    found = marks(steady({Z: TIGHT, H: back, SPREAD: spread}), Z, H)
    assert found == pytest.approx(wanted, abs=1e-9)


def test_a_spread_that_its_legs_have_left_behind_marks_nothing():
    rows = steady({Z: TIGHT, H: WIDE, SPREAD: (-10.5, -10.0)})
    assert marks(rows + steady({"EURUSD": (1.1, 1.1001)}, [900]), H) == pytest.approx([96.605])
    assert marks(rows + steady({H: WIDE}, [900]), H) == pytest.approx([96.5825])


def test_an_arbitrage_pays_three_half_spreads_and_earns_its_gap_as_basis():
    rows = steady({Z: TIGHT, H: (96.6, 96.605), SPREAD: (-7.5, -7.0)})
    replay = run(rows, (0, lambda c: c.order({SPREAD: -100, Z: 100, H: -100})))
    assert (replay.fills["cost"] > 0).all()
    assert replay.ledger.parts["costs"] == pytest.approx(-100 * (3 * 0.25 * 25 + 4 * 2.10))
    assert replay.ledger.parts["basis"] == pytest.approx(100 * 2.75 * 25, abs=0.01)


def test_a_fill_in_the_queue_costs_its_fee_and_earns_its_spread_as_basis():
    parts = run([quote(0), sale(1, 500), quote(2)], (0, bid_for(20))).ledger.parts
    assert (parts["costs"], parts["basis"]) == pytest.approx((-20 * 2.10, 20 * 6.25), abs=0.01)


@pytest.mark.parametrize(("last", "is_stale"), [(200, False), (3600, True)])
def test_a_run_that_ends_on_stale_marks_says_so(last, is_stale):
    rows = steady({Z: TIGHT, H: WIDE}) + steady({Z: TIGHT}, [last])
    said = run(rows, (0, lambda c: c.order({Z: 1, H: -1}))).assumptions
    assert (f"Stale marks: Scripted ends holding {H}, with no" in said) == is_stale
