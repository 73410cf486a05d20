"""Lots can be dealt once: by price level, through implied spreads, and among strategies."""

import pytest

from tests.replays import Replay, scripted
from tests.scanner.books.test_resting import at, bid_for, quote, run, sale, ticks

Z, H, M = "SR3Z2026", "SR3H2027", "SR3M2027"


def taking(legs, **options):
    return lambda context: context.order(legs, immediate=True, **options)


def dealt(replay, by="symbol"):
    return replay.fills["quantity"].abs().groupby(replay.fills[by]).sum().to_dict()


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("symbol", "price", "tick", "currency"),
    [(Z, 96.5, 0.005, "USD"), ("ERZ2026", 97.8, 0.005, "EUR"), ("SO3Z2026", 96.2, 0.01, "GBP")],
)
def test_a_better_quote_that_comes_and_goes_brings_nothing_back(
    symbol, price, tick, currency, side
):
    rows = []
    for n in range(10):
        far, lots = price + side * tick * (2 - n % 2), 1 if n % 2 else 100
        rows.append((600 * n, symbol, *sorted((price, far)), lots, lots))
    replay = run(rows, (0, lambda c: c.order({symbol: side * 5000})), currency=currency)
    assert dealt(replay) == {symbol: 100 + 5}


def test_a_level_that_emptied_between_two_orders_is_new():
    rows = [quote(0), quote(1, ask=96.51), quote(2), quote(3), quote(4)]
    steps = [(n, taking({Z: 500})) for n in (0, 2, 3)]
    assert list(run(rows, *steps).fills["quantity"]) == [100, 100]


def test_a_level_is_new_on_the_next_trade_date():
    rows = [quote(0), quote(86_400), quote(86_401)]
    assert dealt(run(rows, (0, taking({Z: 500})), (86_400, taking({Z: 500})))) == {Z: 200}


def implied_market(front=Z, back=H, offered=100, ask=-9.5):
    books = [
        (front, 96.5, 96.505, 900, 100),
        (back, 96.6, 96.605, 900, 900),
        (f"{front}-{back}", -10.5, ask, 900, offered),
    ]
    return [(n, *book) for n in range(4) for book in books]


@pytest.mark.parametrize("lots", [100, 700])
@pytest.mark.parametrize(
    ("front", "back", "currency"), [(Z, H, "USD"), ("ERM2026", "ERZ2026", "EUR")]
)
def test_one_order_shares_a_leg_with_its_implied_spread(front, back, currency, lots):
    legs = dict.fromkeys((front, f"{front}-{back}", back), lots)
    replay = run(implied_market(front, back), (0, taking(legs)), currency=currency)
    assert dealt(replay) == {front: 100, back: 100}


@pytest.mark.parametrize("items", [(Z, f"{Z}-{H}"), (f"{Z}-{H}", Z)])
@pytest.mark.parametrize(
    ("offered", "ask", "lots"),
    [(100, -9.5, 100), (130, -9.5, 130), (100, -10.0, 200)],
    ids=["implied", "thirty of its own", "inside its legs"],
)
def test_implied_lots_are_dealt_once_whichever_goes_first(items, offered, ask, lots):
    steps = [(n, taking({item: 500})) for n, item in enumerate(items)]
    assert dealt(run(implied_market(offered=offered, ask=ask), *steps))[Z] == lots


def test_a_spreads_own_lots_go_before_its_legs():
    steps = (0, taking({f"{Z}-{H}": 40})), (1, taking({Z: 500}))
    assert list(run(implied_market(offered=130), *steps).fills["quantity"]) == [40, -40, 90]


def test_an_implied_butterfly_takes_two_of_its_body():
    fly = f"{Z}-{H}-{M}"
    books = [
        (Z, 96.5, 96.505, 900, 900),
        (H, 96.6, 96.605, 100, 900),
        (M, 96.65, 96.655, 900, 900),
        (fly, -6.0, -4.0, 450, 50),
    ]
    rows = [(n, *book) for n in range(3) for book in books]
    assert dealt(run(rows, (0, taking({fly: 30})), (1, taking({H: -500}))))[H] == 100


def rivals(rows, action, **settings):
    both = [type(name, (scripted((at(0), action)),), {}) for name in ("First", "Second")]
    return dealt(Replay(ticks(rows), *both, **settings), by="strategy")


@pytest.mark.parametrize(("settings", "second"), [({}, 30), ({"shared_book": False}, 70)])
def test_strategies_share_the_lots_shown_and_the_lots_traded(settings, second):
    wanted = {"First": 70, "Second": second}
    assert rivals([quote(0), quote(1)], taking({Z: 70}), **settings) == wanted
    rows = [quote(0, bids=10), sale(1, 110), quote(2)]
    assert rivals(rows, bid_for(70), matching="fifo", **settings) == wanted
