"""Which contract a price is filed under: rolls, listings, expiries and tickers used again."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from rates.errors import DataError
from rates.instruments import RateFuture


def rolling(days_early, *, years=2, noise=0.03, slope=0.2, ranks=(1,), seed=1):
    """Return a made-up rolling table, and the true contract of each of its prices."""
    random, days = np.random.default_rng(seed), pd.bdate_range("2005-01-03", periods=260 * years)
    level = 96 + np.cumsum(noise * random.standard_t(4, len(days)) / 2**0.5)
    futures = [RateFuture("ED", 2005, 3).later(3 * n) for n in range(4 * years + 9)]
    early = [days_early(random) if callable(days_early) else days_early for _ in futures]
    ends = [np.busday_offset(f.last_trade_date, -n) for f, n in zip(futures, early, strict=True)]
    rows, truth = [], set()
    for day, base in zip(days.date, level, strict=True):
        front = int(np.searchsorted(ends, np.datetime64(day)))
        prices = [round(round((base - slope * (front + n)) * 200) / 200, 3) for n in ranks]
        rows.append(",".join(map(str, [day, *prices])))
        truth |= {
            (str(day), futures[front + n - 1].symbol, p) for n, p in zip(ranks, prices, strict=True)
        }
    return "\n".join(["date," + ",".join(f"ED{n}" for n in ranks), *rows]), truth


def filed(read):
    return {(time[:10], symbol, price) for time, symbol, price, _ in read.ticks}


@pytest.mark.parametrize("days_early", [0, 1, 2, 5, 12])
def test_a_steady_roll_is_found_from_the_prices(load, days_early):
    text, truth = rolling(days_early, ranks=(1, 2))
    read = load(text)
    assert filed(read) <= truth
    assert len(read.ticks) >= 0.98 * len(truth)
    assert ("moves on early" in read.warnings) == bool(days_early)


def test_rolls_on_changing_days_are_found_or_left_out(load):
    text, truth = rolling(lambda random: random.integers(1, 15), noise=0.015, slope=0.3)
    assert filed(load(text)) <= truth


@pytest.mark.parametrize(
    ("last_days", "symbol"),
    [("96.3 95.88 95.885", "EDZ2005"), ("96.3 96.3 95.885", "EDU2005"), ("96.3 96.3 96.3", None)],
)
def test_the_last_trading_day_goes_by_the_step_in_price_or_is_left_out(load, last_days, symbol):
    days = ["09-12", "09-13", "09-14", "09-15", "09-16", "09-19", "09-20"]
    prices = ["96.31", "96.305", "96.305", "96.3", *last_days.split()]
    rows = (f"2005-{day},{price}" for day, price in zip(days, prices, strict=True))
    read = load("date,ED1\n" + "\n".join(rows))
    assert {time[5:10]: name for time, name, *_ in read.ticks}.get("09-19") == symbol
    assert ("are left out" in read.warnings) == (symbol is None)


def test_one_day_of_news_is_no_roll(load):
    text, truth = rolling(0, slope=0.1, noise=0.01)
    frame = pd.DataFrame([line.split(",") for line in text.split()[1:]], columns=["date", "ED1"])
    frame["ED1"] = (frame["ED1"].astype(float) + 0.5 * (frame["date"] >= "2005-09-19")).round(3)
    assert {each[:2] for each in filed(load(frame))} == {each[:2] for each in truth}


def test_a_reused_ticker_never_goes_to_the_expired_contract(load):
    days = {"15": 98.405, "18": 98.4, "19": 97.12, "27": 97.13}
    read = load(
        "date,ticker,settle\n" + "".join(f"2017-12-{d},GEZ7,{p}\n" for d, p in days.items())
    )
    assert [tick[1:3] for tick in read.ticks] == [
        ("EDZ2017", 98.405),
        ("EDZ2017", 98.4),
        ("EDZ2027", 97.13),
    ]
    assert "EDZ2017 has prices outside its life" in read.warnings
    # A market that is open is the new contract's at once.
    read = load("time,ticker,bid,ask\n2017-12-18T15:00Z,GEZ7,97.1,97.15")
    assert read.ticks[0][1] == "EDZ2027"


def test_a_final_settlement_may_be_dated_after_the_last_trade(load):
    read = load("date,ticker,settle\n2025-03-18,SR3Z4,95.635\n2025-03-19,SR3Z4,95.6342")
    assert [tick[1] for tick in read.ticks] == ["SR3Z2024"] * 2


@pytest.mark.parametrize(
    "row",
    ["2025-01-10,FEIZ4,97.1", "2025-01-10,6EZ4,1.05", "2016-03-01,SR3Z8,98", "2023-05-02,EDZ24,96"],
)
def test_a_price_outside_any_contracts_life_is_left_out(load, row):
    read = load(f"date,ticker,settle\n{row}")
    assert not read.ticks
    assert "outside its life" in read.warnings


def test_a_history_from_before_the_launch_is_refused(load):
    text = "DATETIME,PRICE,PRICE_CONTRACT\n1996-05-13 19:00:00,93.11,19990600"
    with pytest.raises(DataError, match=f"such contracts began on {date(2018, 5, 7)}"):
        load(text, root="SR3", tz="UTC")


def test_ore_names_an_overnight_quarter_by_its_end(load):
    keys = [
        "2025-09/XCME:SRA/3M",
        "2025-09/XCME:SR1/1M",
        "2025-12/CME:SR3Z2025/3M",
        "2025-09/CME/3M",
    ]
    read = load("".join(f"2025-05-06,OI_FUTURE/PRICE/USD/{key},95.8\n" for key in keys))
    assert [tick[1] for tick in read.ticks] == ["SR1U2025", "SR3M2025", "SR3Z2025"]


def test_advice_never_leads_to_adjustments_stored_as_prices(load):
    first = "Date,Instrument,Start,Rate\n2013-05-14,USD.LIBOR.3M,2013-05-16,0.28\n"
    second = "Date,Future,Price,Convexity\n2013-05-14,EDU13,99.69,0.08\n"
    with pytest.raises(DataError, match="line 3: other headings start here"):
        load(first + second, on_reject=lambda _: None)
    with pytest.raises(DataError, match="holds convexity adjustments"):
        load(second, columns={"symbol": "Future", "price": "Convexity"})


def test_bloombergs_bars_of_closes_are_known_at_their_ends(load):
    text = "BarTp,Trade\n,\nUSSW10 Curncy,\nDates,Close\n"
    text += "".join(f"2021-07-05 09:2{minute},1.41{minute}\n" for minute in "356")
    assert [time[11:16] for time in load(text, tz="Europe/Rome").times] == [
        "07:24",
        "07:26",
        "07:27",
    ]
