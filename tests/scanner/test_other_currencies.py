"""Contracts in further currencies, known from a config file alone. QuantLib is the oracle."""

import json
import math
from datetime import date

import pandas as pd
import pytest
import QuantLib as ql

from tests.conftest import ROOT
from tests.rates.quantlib_bridge import from_ql, to_ql

CANADA = (ROOT / "examples/canada.toml").read_text()
TORONTO = ql.Canada(ql.Canada.Settlement)
STERLING = """
[indices."GBP.LIBOR"]
kind = "term"
calendar = "London"
published = "11:55"
zone = "Europe/London"
spot_days = 0
swap_fixed_months = 6
swap_day_count = "ACT/365"

[futures.L]
index = "GBP.LIBOR"
accrual = "simple"
point_value = 1250
tick = 0.005
last_trade = "11:00"
zone = "Europe/London"
rounding = 0.001
ties = "down"
exchange = "ICE"
fee = 1
"""
YEN = """
[currencies.JPY]
day_count = "ACT/365"
per_dollar = 150

[indices."JPY.TONA"]
kind = "overnight"
calendar = "JP"
published = "10:00"
zone = "Asia/Tokyo"
spot_days = 2
swap_fixed_months = 12
swap_day_count = "ACT/365"

[pairs.EURJPY]
pip = 0.0001
lowest = 50
highest = 300
spot_days = 2
spot_calendar = "JP"
calendar = "JP+TARGET"
"""
LOONIE_FUTURE = """
[pairs.CADUSD]
pip = 0.0001
lowest = 0.5
highest = 1.4
spot_days = 1
spot_calendar = "Toronto"
calendar = "Toronto+Fed"

[fx_futures.6C]
pair = "CADUSD"
point_value = 100000
tick = 0.00005
calendar = "Fed"
last_trade_days = 1
last_trade = "09:16"
zone = "America/Chicago"
exchange = "CME"
fee = 2
"""
BUY = """
from strategies import Strategy

class Buy(Strategy):
    symbol: str
    size: float = 10

    def on_start(self):
        self.context.watch_price(self.symbol)

    def on_price(self, quote):
        self.context.order({self.symbol: self.size})
"""


@pytest.fixture
def run(stirscan, tmp_path):
    """Ingest rows with the config file, and return a way to run commands without it."""

    def ingest(rows, more=""):
        lines = [",".join(map(str, row)) for row in sorted(rows)]
        (tmp_path / "ticks.csv").write_text("\n".join(["time,symbol,bid,ask", *lines]))
        (tmp_path / "markets.toml").write_text(STERLING + CANADA + more)
        (tmp_path / "buy.py").write_text(BUY)
        stirscan("ingest", "ticks.csv", "--config", "markets.toml")
        return lambda *arguments: json.loads(stirscan(*arguments, "--json").stdout)

    return ingest


def quoted(day, mids, half_spread=0.0025):
    return [
        (
            f"{day}T14:0{minute}:00Z",
            symbol,
            round(mid - half_spread, 7),
            round(mid + half_spread, 7),
        )
        for minute in (0, 1)
        for symbol, mid in mids.items()
    ]


def exported(stirscan, tmp_path, table):
    stirscan("export", table, "-o", f"{table}.csv")
    return pd.read_csv(tmp_path / f"{table}.csv")


def test_a_future_settles_by_its_own_calendar_and_day_count(run, stirscan, tmp_path):
    start, end = ql.Date(18, 6, 2025), ql.Date(17, 9, 2025)
    days = list(TORONTO.businessDayList(start - 7, end))
    assert date(2025, 7, 1) not in map(from_ql, days)
    corra = [2.5 + day.dayOfMonth() / 100 for day in days]
    rows = quoted("2025-06-12", {"CORM5 Comdty": 97.3025})
    for day, percent in zip(days, corra, strict=True):
        published = from_ql(TORONTO.advance(day, 1, ql.Days))
        rows += [(f"{published}T13:00:00Z", "CAD.CORRA", percent, percent)]
        rows += quoted(from_ql(day), {"USDCAD": 1.25}, 0.0001)
    command = run(rows)

    found = command("backtest", "buy.py:Buy", "--set", "symbol=CRAM2025", "--set", "size=1000")
    ql.Settings.instance().evaluationDate = end + 1
    index = ql.OvernightIndex("CORRA", 0, ql.CADCurrency(), TORONTO, ql.Actual365Fixed())
    index.addFixings(days, [percent / 100 for percent in corra])
    final_price = round(100 - 100 * ql.OvernightIndexedCoupon(end, 1, start, end, index).rate(), 4)
    fills = exported(stirscan, tmp_path, "fills")
    assert list(fills["price"]) == pytest.approx([97.305, final_price], abs=1e-9)
    assert set(fills["currency"]) == {"CAD"}

    # A night's cash earns that night's own fixing.
    balance = -1000 * (1.50 + 2500 * 0.0025)
    for day, percent in zip(days[1:], corra[1:], strict=True):
        balance += 1000 * 2500 * (final_price - 97.3025) * (day == end)
        balance *= 1 + percent / 100 * (TORONTO.advance(day, 1, ql.Days) - day) / 365
    assert found["pnl"] == pytest.approx(balance / 1.25, abs=0.01)
    cash = exported(stirscan, tmp_path, "cash").iloc[-1]
    assert (cash["currency"], cash["amount"]) == (
        "CAD",
        pytest.approx(1.25 * found["pnl"], abs=0.01),
    )
    assert f"{found['pnl']:,.0f}".lstrip("-") in stirscan("report").stdout
    assert "USDCAD" in stirscan("data").stdout


@pytest.mark.long
def test_a_future_is_scanned_against_its_own_curve_and_traded(run, stirscan):
    today, percents = ql.Date(27, 6, 2025), {"6M": 2.7, "1Y": 2.9, "2Y": 3.3}
    ql.Settings.instance().evaluationDate = today
    index = ql.OvernightIndex("CORRA", 0, ql.CADCurrency(), TORONTO, ql.Actual365Fixed())
    helpers = [
        ql.OISRateHelper(1, ql.Period(tenor), ql.makeQuoteHandle(percent / 100), index)
        for tenor, percent in percents.items()
    ]
    curve = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed())
    period = ql.Date(16, 9, 2026), ql.Date(16, 12, 2026)
    forward = curve.forwardRate(*period, ql.Actual365Fixed(), ql.Simple).rate()

    swaps = {f"CAD.OIS.{tenor}": percent for tenor, percent in percents.items()}
    command = run(quoted("2025-06-27", swaps | {"CRAU2026": 96.9025}))
    settings = "--param", "cad.sigma=0", "--set", "interpolation=log-linear"
    found = command("scan", *settings)
    (scanned,) = found["statistics"]
    assert (scanned["scanner"], scanned["contract"]) == ("basis", "CRAU2026")
    assert scanned["last_implied_price"] == pytest.approx(100 - 100 * forward, abs=1e-6)
    assert [episode["contract"] for episode in found["episodes"]] == ["CRAU2026"]
    assert "CRAU2026" in stirscan("scan", *settings).stdout

    traded = command("backtest", "ed-fra-basis", "--currency", "CAD", *settings)
    assert (traded["currency"], traded["strategies"]["ed-fra-basis"]["fills"]) == ("CAD", 2)
    swept = command(
        "sweep",
        "ed-fra-basis",
        "--currency",
        "CAD",
        "--workers=2",
        "--grid=contracts=50,100",
        *settings,
    )
    assert swept["results"][1]["pnl"] == pytest.approx(traded["pnl"], abs=0.01)


def test_a_contract_has_its_own_point_value_and_converts_through_the_dollar(run):
    rows = [
        row
        for day, price in (("2019-03-04", 99.0025), ("2019-03-05", 99.0525))
        for row in quoted(day, {"LZ2019": price, "GBPUSD": 1.3, "USDCAD": 1.25})
    ]
    command = run(rows)
    found = command("backtest", "buy.py:Buy", "--set", "symbol=LZ2019", "--currency", "CAD")
    pounds = 10 * (1250 * (99.0525 - 99.005) - 1)
    assert found["pnl"] == pytest.approx(pounds * 1.3 * 1.25, abs=0.01)


def test_a_term_rates_fra_fixes_on_the_day_and_accrues_over_365(run, stirscan, tmp_path):
    rows = quoted("2019-03-04", {"GBP.FRA.H2019": 1.0, "LH2019": 99.0025})
    rows += [
        (f"2019-03-{day}T11:55:00Z", "GBP.LIBOR.3M", 1 + day / 100, 1 + day / 100)
        for day in range(18, 23)
    ]
    command = run(rows)
    arguments = "--set", "symbol=GBP.FRA.H2019", "--set", "size=1e7", "--currency", "GBP"
    found = command("backtest", "buy.py:Buy", *arguments)
    libor = ql.GBPLibor(ql.Period("3M"))
    start = to_ql(date(2019, 3, 20))
    assert libor.fixingDate(start) == start
    accrual = libor.dayCounter().yearFraction(start, libor.maturityDate(start))
    paid = 1e7 * accrual * (0.012 - 0.010025) / (1 + accrual * 0.012)
    interest = found["strategies"]["Buy"]["attribution"]["funding"]
    assert found["pnl"] - interest == pytest.approx(paid, abs=0.02)


def test_a_forward_of_another_pair_is_dealt_on_its_own_points_and_dates(run, stirscan, tmp_path):
    rows = quoted("2025-06-30", {"USDCAD": 1.25, "EURUSD": 1.1}, 0.0001)
    rows += quoted("2025-06-30", {"USDCAD.3M.PTS": -50, "EURUSD.3M.PTS": 60}, 0.5)
    found = run(rows)(
        "backtest", "buy.py:Buy", "--set", "symbol=USDCAD.3M.PTS", "--set", "size=1e6"
    )
    (fill,) = exported(stirscan, tmp_path, "fills").itertuples()
    # Canada Day puts spot on 2 July.
    assert (fill.symbol, fill.currency) == ("USDCAD 2025-10-02", "CAD")
    assert (fill.price, fill.notional) == pytest.approx((1.2501 - 0.00495, 1e6))
    assert found["pnl"] == pytest.approx(-1e6 * 0.00015 / 1.25, abs=0.01)


def test_a_row_that_is_given_again_replaces_the_stored_one(run, tmp_path):
    command = run(quoted("2025-06-27", {"CRAU2026": 96.9025}))
    (tmp_path / "dearer.toml").write_text(CANADA.replace("fee = 1.50", "fee = 4"))
    buy = "backtest", "buy.py:Buy", "--set", "symbol=CRAU2026", "--currency", "CAD"
    pnl = [command(*buy, *more)["pnl"] for more in ((), ("--config", "dearer.toml"), ())]
    assert pnl == [-62.5 - 15, -62.5 - 40, -62.5 - 40]


def test_a_config_that_does_not_fit_the_database_changes_nothing_in_it(run, stirscan, tmp_path):
    command = run(quoted("2025-06-27", {"CRAU2026": 96.9025}))
    (tmp_path / "wrong.toml").write_text(CANADA.replace("1.50", "4").replace("D.CORRA", "D.CORA"))
    assert "CAD.CORRA" in stirscan("data", "--config", "wrong.toml", code=2).stderr
    found = command("backtest", "buy.py:Buy", "--set", "symbol=CRAU2026", "--currency", "CAD")
    assert found["pnl"] == -62.5 - 15


def test_default_sizes_are_scaled_to_the_currency(run, stirscan, tmp_path):
    command = run(quoted("2025-06-27", {"JPY.OIS.1Y": 0.5, "JPY.OIS.2Y": 0.7}, 0.005), YEN)
    arguments = "--set", "symbol=JPY.OIS.2Y", "--set", "size=1e10", "--currency", "JPY"
    command("backtest", "buy.py:Buy", *arguments)
    assert exported(stirscan, tmp_path, "fills")["price"].item() == pytest.approx(0.705)


def test_a_pair_of_many_pips_moves_without_bad_prints_and_needs_both_conversions(run, stirscan):
    mids = [170 * math.exp(0.001 * (minute % 2)) for minute in range(20)]
    rows = [(f"2025-06-27T14:{n:02}:00Z", "EURJPY", x - 0.01, x + 0.01) for n, x in enumerate(mids)]
    assert run(rows, YEN)("scan")["bad_prints"] == []
    arguments = "--set", "symbol=EURJPY", "--set", "size=1e6", "--currency", "JPY"
    refused = stirscan("backtest", "buy.py:Buy", *arguments, code=1)
    assert "there is no EURUSD to convert it" in refused.stderr


@pytest.mark.parametrize("pair", ["CADUSD", "USDCAD"])
def test_an_fx_future_must_be_priced_as_its_pair_is(run, pair):
    rows = quoted("2025-06-26", {"6CU2025": 0.730025, "USDCAD": 1.37}, 0.000025)
    rows += quoted("2025-06-27", {"6CU2025": 0.731025, "USDCAD": 1.368}, 0.000025)
    command = run(rows, LOONIE_FUTURE.replace('pair = "CADUSD"', f'pair = "{pair}"'))
    found = command("backtest", "buy.py:Buy", "--set", "symbol=6CU2025")
    if pair == "CADUSD":
        assert found["pnl"] == pytest.approx(10 * (100_000 * (0.731025 - 0.73005) - 2))
    else:
        assert found["pnl"] == 0
        assert "priced as CADUSD" in found["warnings"][0]["message"]
