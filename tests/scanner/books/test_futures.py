import pandas as pd
import pytest

from rates.errors import DataError
from tests.replays import NO_FEES, Replay, orders

FREE = NO_FEES | {"cost_multiplier": 0}


def closes(symbol, start, prices):
    """One price a day, each twice, so that an order sent on the first fills on the second."""
    days = pd.bdate_range(start, periods=len(prices)).strftime("%F")
    return [
        (f"{day}T15:00:0{second}", symbol, price)
        for day, price in zip(days, prices, strict=True)
        for second in (0, 1)
    ]


def test_a_reversal_books_both_round_trips():
    steps = [(f"2025-01-0{day}", {"SR3Z2026": n}) for day, n in ((6, 1), (7, -2), (8, 1))]
    replay = Replay(closes("SR3Z2026", "2025-01-06", [95.00, 95.01, 95.03]), orders(*steps), **FREE)
    assert replay.ledger.pnl - replay.ledger.parts["funding"] == pytest.approx(-25)
    assert not replay.ledger.trades


def test_buying_costs_only_the_fee_and_margin_is_financed_overnight():
    rows = closes("SR3Z2026", "2025-01-09", [95.00, 95.01, 95.01])
    rows += [(f"2025-01-{day}T13:00", "USD.SOFR", rate) for day, rate in (("09", 3.6), ("10", 7.2))]
    strategy = orders(("2025-01-09T15:00", {"SR3Z2026": 1000}))
    daily = Replay(rows, strategy, spread_futures_bp=0).pnl.groupby("day").last()
    thursday = -2100
    # Thursday night's rate is out on Friday. It stands in for Friday's, which never comes.
    friday = thursday * (1 + 0.072 / 360) + 25_000
    assert list(daily["cash_usd"]) == pytest.approx(
        [thursday, friday, friday * (1 + 0.072 * 3 / 360)]
    )
    assert list(daily["margin"]) == [800_000] * 3


@pytest.mark.parametrize(("currency", "pnl"), [("EUR", 25), ("USD", 27.5)])
def test_a_basis_point_of_euribor_in_either_currency(currency, pnl):
    rows = closes("ERZ2020", "2019-09-02", [100.545, 100.555]) + closes(
        "EURUSD", "2019-09-02", [1.1, 1.1]
    )
    replay = Replay(rows, orders(("2019-09-02", {"ERZ2020": 1})), currency=currency, **FREE)
    assert replay.ledger.pnl == pytest.approx(pnl)


def test_euros_with_no_exchange_rate_name_the_remedy():
    with pytest.raises(DataError, match="--currency EUR"):
        Replay(closes("ERZ2020", "2019-09-02", [100.5]), orders(("2019-09-02", {"ERZ2020": 1})))


@pytest.mark.parametrize(("fixing", "final_price"), [(5.35004, 94.65), (None, 94.66)])
def test_an_expired_eurodollar_settles_once_and_frees_its_margin(fixing, final_price):
    rows = closes("EDH2007", "2007-03-15", [94.64, 94.66]) + closes(
        "EDZ2007", "2007-03-15", [95] * 6
    )
    rows += [("2007-03-19T11:55", "USD.LIBOR.3M", fixing)] * bool(fixing)
    replay = Replay(rows, orders(("2007-03-15", {"EDH2007": 10})), **FREE)
    assert replay.fills[["quantity", "price", "reason"]].values.tolist() == [
        [10, 94.64, ""],
        [-10, final_price, "settlement"],
    ]
    assert replay.pnl["margin"].iloc[-1] == 0
    earned = replay.ledger.pnl - replay.ledger.parts["funding"]
    assert earned == pytest.approx(25_000 * (final_price - 94.64))
    assert ("Missing USD.LIBOR.3M" in replay.assumptions) == (fixing is None)


def test_the_september_2022_eurodollar_settles_on_the_fixing_before_the_state_funeral():
    rows = closes("EDU2022", "2022-09-14", [96.5, 96.5]) + closes("EDZ2022", "2022-09-14", [96] * 6)
    fixings = {15: 3.5, 16: 3.6, 20: 3.7}
    rows += [(f"2022-09-{day}T10:55", "USD.LIBOR.3M", rate) for day, rate in fixings.items()]
    replay = Replay(rows, orders(("2022-09-14", {"EDU2022": 1})), **FREE)
    assert replay.fills[["price", "reason"]].values.tolist() == [[96.5, ""], [96.4, "settlement"]]


@pytest.mark.parametrize("hole", [None, "2024-02-07"])
def test_sr3_settles_on_compounded_sofr_and_names_a_missing_day(hole):
    days = pd.bdate_range("2023-12-19", "2024-03-22").strftime("%F")
    rows = [(f"{day}T13:00", "USD.SOFR", 5.33) for day in days if day != hole]
    rows += closes("SR3Z2023", "2024-03-18", [94.63])
    replay = Replay(rows, orders(("2024-03-18T15:00", {"SR3Z2023": 1})), **FREE)
    assert replay.fills["price"].iloc[-1] == pytest.approx(94.63 if hole else 94.6348)
    assert ("2024-02-06" in replay.assumptions) == bool(hole)


@pytest.mark.parametrize("sofr_quoted", [True, False])
def test_the_2023_conversion_makes_no_money(sofr_quoted):
    rows = closes("EDZ2023", "2023-04-13", [95.0, 95.0]) + closes("EDM2023", "2023-04-13", [95] * 4)
    rows += closes("SR3Z2023", "2023-04-17", [95.26161, 95.27161]) * sofr_quoted
    replay = Replay(rows, orders(("2023-04-13", {"EDZ2023": -3})), sigma_usd=0, **FREE)
    assert replay.fills[["symbol", "quantity", "price"]].values.tolist()[1:] == [
        ["SR3Z2023", -3, 95.26161],
        ["EDZ2023", 3, 95.0],
    ]
    daily = replay.pnl.groupby("day")["pnl"].last()
    assert list(daily) == pytest.approx([0, 0, 0, -75 * sofr_quoted], abs=1e-6)


def test_equity_below_margin_is_reported_when_it_happens():
    rows = closes("SR3Z2026", "2025-01-06", [95, 94.95, 94.9, 94.9, 95])
    replay = Replay(rows, orders(("2025-01-06", {"SR3Z2026": 1})), capital=1000, **FREE)
    (event,) = replay.events.itertuples()
    assert (event.kind, pd.Timestamp(event.time_ns).day) == ("margin", 8)


def test_the_loss_limit_closes_the_book_and_stops_the_strategy():
    rows = closes("SR3Z2026", "2025-01-06", [95, 94.9, 94.8, 94.7, 96])
    strategy = orders(("2025-01-06", {"SR3Z2026": 1}), ("2025-01-09", {"SR3Z2026": 5}))
    replay = Replay(rows, strategy, max_loss=200, **FREE)
    assert replay.fills[["price", "reason"]].values.tolist() == [[95, ""], [94.9, "loss limit"]]
    assert list(replay.events["kind"]) == ["limit"]
