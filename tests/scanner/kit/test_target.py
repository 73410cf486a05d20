import pandas as pd
import pytest

from strategies import Strategy
from tests.replays import Replay, orders, scripted, two_way
from tests.scanner.kit.strips import at_closes, closes, dealt, nth, strip_rows

FEE, HALF_WIDTH = 2.11, 6.25  # A contract; and a quarter of a basis point of one.


def on_days(steps):
    return at_closes(lambda context: steps.get(str(context.today), lambda _: None)(context))


def test_a_rolling_spreads_fills_are_its_entry_and_its_rolls_each_with_its_cost():
    run = Replay(strip_rows(), at_closes(lambda context: context.target({"ED#2-ED#6": 10})))
    wanted = [("2006-02-02", "EDM2006", 10), ("2006-02-02", "EDM2007", -10)]
    for before, day in (("2006-03-14", "2006-03-16"), ("2006-06-20", "2006-06-22")):
        for n, lots in ((2, 10), (6, -10)):
            wanted += [(day, nth(before, n), -lots), (day, nth(day, n), lots)]
    assert dealt(run.fills) == sorted(wanted)
    assert list(run.fills["reason"]) == ["entry"] * 2 + ["roll"] * 8
    # Two legs share one spread's width.
    assert list(run.fills["cost"]) == pytest.approx([10 * (FEE + HALF_WIDTH / 2)] * 10)
    held = sum(q * (closes()[s].ffill().iloc[-1] - closes()[s][day]) for day, s, q in wanted)
    last = run.pnl.iloc[-1]
    assert last["pnl"] - last["funding"] == pytest.approx(2500 * held - run.fills["cost"].sum())
    assert len(run.trades) == 1


@pytest.mark.parametrize(
    ("symbol", "roll", "widths"),
    [
        ("ED#3", {"EDU2006": -4, "EDZ2006": 4}, 4),
        ("ED#2.PACK", {"EDM2006": -4, "EDM2007": 4}, 4),
        ("ED#2-ED#3", {"EDM2006": -4, "EDU2006": 8, "EDZ2006": -4}, None),
        ("ED#2-ED#3-ED#4", {"EDM2006": -4, "EDU2006": 12, "EDZ2006": -12, "EDH2007": 4}, 16),
    ],
)
def test_a_roll_deals_each_contract_once_and_keeps_the_trade_open(symbol, roll, widths):
    run = Replay(strip_rows("2006-03-20"), at_closes(lambda context: context.target({symbol: 4})))
    rolled = run.fills.query("reason == 'roll'")
    assert dealt(rolled) == sorted(("2006-03-16", *leg) for leg in roll.items())
    assert len(run.trades) == 1
    if widths:
        assert (rolled["cost"] - rolled["fee"]).sum() == pytest.approx(widths * HALF_WIDTH)


def test_a_front_contract_that_has_stopped_trading_is_replaced_with_its_whole_spread():
    legs = {"ED#1": 5, "ED#2": -5}
    run = Replay(strip_rows("2006-03-20"), at_closes(lambda context: context.target(legs)))
    assert dealt(run.fills)[2:] == [
        ("2006-03-14", "EDH2006", -5),  # Its settlement.
        ("2006-03-14", "EDM2006", 10),
        ("2006-03-14", "EDU2006", -5),
    ]


def test_working_orders_count_and_other_trades_are_left_alone():
    def first(context):
        context.order({"EDZ2006": 3, "EDH2007": 1})
        context.order({"EDM2007": 1}, trade="other")
        context.target({"EDZ2006": 10, "EDH2007": 1})

    def second(context):
        context.close()
        context.target({"EDZ2006": 2})

    steps = {"2006-02-01": first, "2006-02-02": second, "2006-02-03": lambda c: c.target({})}
    run = Replay(strip_rows("2006-02-08"), on_days(steps))
    by_day = pd.DataFrame(dealt(run.fills)).groupby([0, 1])[2].sum().to_dict()
    assert by_day == {
        ("2006-02-02", "EDZ2006"): 10,
        ("2006-02-02", "EDH2007"): 1,
        ("2006-02-02", "EDM2007"): 1,
        ("2006-02-03", "EDZ2006"): -8,
        ("2006-02-03", "EDH2007"): -1,
        ("2006-02-06", "EDZ2006"): -2,
    }


def test_a_change_of_mind_at_one_close_pays_no_spread():
    def twice(context):
        context.target({"ED#3": 10})
        context.target({"ED#3": 4})

    run = Replay(strip_rows("2006-02-08"), at_closes(twice))
    assert dealt(run.fills) == [("2006-02-02", "EDU2006", 4)]


def test_a_change_of_mind_before_the_next_price_pays_no_spread():
    class Wavers(Strategy):
        def on_start(self):
            self.context.watch_quotes("EDU2006")

        def on_quote(self, quote):
            self.context.target({"ED#3": 10})

        def on_close(self):
            self.context.target({"ED#3": 4})

    assert dealt(Replay(strip_rows("2006-02-08"), Wavers).fills) == [("2006-02-02", "EDU2006", 4)]


@pytest.mark.parametrize("legs", [{"ED#3-ED#4": 7}, {"ED#3": 7, "ED#4": -7}])
def test_on_ticks_a_target_repeated_within_the_latency_is_dealt_as_one_order(legs):
    times = [f"2006-02-01T15:00:00.{ms:03d}" for ms in range(0, 200, 10)]
    rows = [row for time in times for row in two_way(time, {"EDU2006": 95, "EDZ2006": 94.9})]
    steps = [(time, lambda context: context.target(legs, reason="why")) for time in times]
    fills = Replay(rows, scripted(*steps)).fills
    assert list(fills.quantity) == [7, -7]
    pd.testing.assert_frame_equal(fills, Replay(rows, orders((times[0], legs), reason="why")).fills)


def test_the_same_close_is_a_labelled_what_if():
    def flip(context):
        context.target({"ED#3": 1 if context.today.day % 2 else -1})

    usual, same = (
        Replay(strip_rows("2006-02-09"), at_closes(flip), fill_at=each)
        for each in ("next-close", "same-close")
    )
    assert [each[0] for each in dealt(usual.fills)[:2]] == ["2006-02-02", "2006-02-03"]
    assert [each[0] for each in dealt(same.fills)[:2]] == ["2006-02-01", "2006-02-02"]
    for (day, symbol, quantity), price in zip(dealt(same.fills), same.fills.price, strict=True):
        assert price == pytest.approx(closes()[symbol][day] + 0.0025 * quantity / abs(quantity))
    assert "WHAT-IF" in same.assumptions and "WHAT-IF" not in usual.assumptions
    assert same.pnl_evidence["what_if"][0] == pytest.approx(same.ledger.pnl)


def test_the_same_close_serves_a_quotes_own_bar_and_leaves_live_quotes_alone():
    times = [f"2006-02-01T{hour}:00" for hour in (14, 15, 16)]
    buy = scripted((times[1], lambda context: context.order({"EDU2006": 1})))

    def run(half_spread):
        mids = zip(times, (95.0, 95.01, 95.03), strict=True)
        rows = [row for time, mid in mids for row in two_way(time, {"EDU2006": mid}, half_spread)]
        return Replay(rows, buy, fill_at="same-close")

    bars, quotes = run(0.0), run(0.0025)
    sent_ns = pd.Timestamp(times[1]).value
    assert (bars.fills.time_ns[0], bars.fills.price[0]) == (sent_ns, 95.0125)
    assert quotes.fills.time_ns[0] == sent_ns + 50_000_000
    assert "WHAT-IF" not in quotes.assumptions


def test_the_same_close_is_never_an_earlier_days():
    rows = [
        row for row in strip_rows("2006-02-06") if row[:2] != ("2006-02-02T20:00:00", "EDU2006")
    ]
    buy = on_days({"2006-02-02": lambda context: context.order({"EDU2006": 1})})
    assert dealt(Replay(rows, buy, fill_at="same-close").fills) == [("2006-02-03", "EDU2006", 1)]


def test_on_ticks_the_same_close_is_the_days_last_quote():
    mids = {"2006-02-01T15:00": 95.0, "2006-02-01T19:00": 95.01, "2006-02-02T15:00": 95.03}
    rows = [row for time, mid in mids.items() for row in two_way(time, {"EDU2006": mid})]
    run = Replay(rows, at_closes(lambda context: context.target({"ED#3": 1})), fill_at="same-close")
    assert (dealt(run.fills), run.fills.price[0]) == ([("2006-02-01", "EDU2006", 1)], 95.0125)
    assert "WHAT-IF" in run.assumptions
