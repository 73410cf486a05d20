"""The table of widths: reading it, setting it, storing it, and what a fill then pays."""

import json
import re
from types import SimpleNamespace

import pytest

import scanner
from rates.instruments import parse_symbol
from scanner.configuration import Configuration, FromFile, configure
from scanner.cost_table import PRODUCTS
from scanner.market.costs import assumed_spread, default_lots, fee_per_lot
from scanner.reports.sections.reproduce import repeat_arguments
from scanner.settings import Settings

BUY = """
from strategies import Strategy

class Buy(Strategy):
    def on_start(self):
        self.context.watch_price("SR3H2026")

    def on_price(self, quote):
        self.context.order({"SR3H2026": 10})
"""


def width(symbol, settings=None, **values):
    return assumed_spread(parse_symbol(symbol), settings or configure([], values).settings)[1]


def swaps_bp(settings):
    return [
        100 * width(f"USD.OIS.{tenor}", settings) for tenor in ("1W", "5Y", "10Y", "20Y", "50Y")
    ]


@pytest.fixture
def closes(tmp_path, db):
    (tmp_path / "buy.py").write_text(BUY)
    rows = (f"2025-01-0{day}T20:00:00Z,SR3H2026,96.0\n" for day in (6, 7, 8))
    (tmp_path / "ticks.csv").write_text("time,symbol,price\n" + "".join(rows))
    scanner.ingest(tmp_path / "ticks.csv", db=db)
    return f"{tmp_path / 'buy.py'}:Buy"


def test_the_defaults_are_what_dealers_charge():
    for symbol in ("USD.OIS.1W", "EUR.SWAP.10Y", "USD.OIS.Z2026", "EUR.FRA.12X24"):
        assert 0.125 <= 100 * width(symbol) / 2 <= 0.5
    for tenor, years in (("1M", 1 / 12), ("3M", 0.25), ("2Y", 2)):
        assert 0.25 <= width(f"EURUSD.{tenor}.PTS") / 2 / 1.1 / years <= 2  # In bp a year, at 1.10.
    # At the money, a premium is in proportion to the volatility.
    assert 0.01 <= width("USD.CAPVOL.2Y") / 2 / 90 <= 0.025
    assert 1 <= width("USD.SWAPTION.1Y.10Y") <= 3


@pytest.mark.parametrize(
    ("symbol", "row", "unit"),
    [
        ("SR3H2026", "futures", 0.01),
        ("SR3H2026-SR3M2026", "calendar", 1),
        ("SR3H2026-SR3M2026-SR3U2026", "fly", 1),
        ("SR3H2026.BUNDLE.2Y", "pack", 0.01),
        ("USD.OIS.H2026", "fra", 0.01),
        ("EUR.FRA.1X7", "fra", 0.01),
        ("EUR.SWAP.7Y", "swap", 0.01),
        ("USD.ARREARS.5Y", "arrears", 1),
        ("UST.ZERO.3Y", "treasury", 0.01),
        ("USD.CAPVOL.2Y.BLACK", "cap", 1 / 3),
        ("USD.SWAPTION.1Y.5Y", "swaption", 1),
        ("EURUSD", "fx_spot", 1e-4),
        ("EURUSD.6M.PTS", "fx_points", 0.5),
        ("6EH2026", "fx_futures", 5e-5),
    ],
)
def test_each_instrument_reads_its_own_row(symbol, row, unit):
    settings = Settings(costs=dict.fromkeys(PRODUCTS, 0) | {row: 7}, cost_multiplier=2)
    found = assumed_spread(parse_symbol(symbol), settings)
    assert found == (f"costs.{row}", pytest.approx(14 * unit))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, [0.5, 0.5, 0.5, 0.6, 0.7]),
        ({"costs.swap": "0.4"}, [0.4] * 5),
        ({"spread_swap_bp": 2}, [2] * 5),
        ({"costs": {"swap": {"120m": 0.3}}}, [0.5, 0.5, 0.3, 0.5, 0.7]),
        ({"settings.costs.swap.40Y": 2}, [0.5, 0.5, 0.5, 0.6, 2]),
        ({"costs.swap.10Y": 3, "costs.swap": 1, "spread_swap_bp": 9}, [1, 1, 3, 2, 1]),
        ({"costs.swap.10Y": FromFile(3), "costs.swap": 1}, [1] * 5),
        ({"costs.swap.10Y": FromFile(3), "spread_swap_bp": 1}, [1] * 5),
        ({"costs.swap": FromFile(1), "costs.swap.10Y": 3}, [1, 1, 3, 2, 1]),
    ],
)
def test_a_row_is_set_and_comes_back_from_storage(values, expected):
    configuration = configure([], values)
    stored = Configuration.from_json(json.loads(json.dumps(configuration.as_json())))
    assert swaps_bp(configuration.settings) == pytest.approx(expected)
    assert stored.settings.model_dump() == configuration.settings.model_dump()
    assert stored.settings.spread_swap_bp == expected[0]


def test_a_run_stored_with_no_table_keeps_its_widths():
    widths = {"spread_swap_bp": 0.5, "spread_fra_bp": 1.0, "spread_cap_vol_bp": 3.0}
    stored = configure([], widths).as_json()
    del stored["settings"]["costs"]
    run = SimpleNamespace(configuration=stored, first_ns=0, ticks=0, seen=None)
    repeated = dict(each.split("=") for each in repeat_arguments(run) if "=" in each)
    for settings in (Configuration.from_json(stored).settings, configure([], repeated).settings):
        assert swaps_bp(settings) == pytest.approx([0.5] * 5)
        assert width("USD.FRA.3X6", settings) == 0.01
        assert width("USD.SWAPTION.1Y.5Y", settings) == 3


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("costs.swaps", 1, "costs.swaps names no product. Did you mean swap?"),
        ("costs.swap.10", 1, "costs.swap.10 has a bad tenor"),
        ("costs.swap.0Y", 1, "costs.swap.0Y has a bad tenor"),
        ("costs.fly.1Y", 1, "costs.fly has one width and no tenors"),
        ("costs.swap", -1, "costs.swap cannot be -1"),
        ("costs.swap.2Y", "nan", "costs.swap.2Y cannot be 'nan'"),
        ("costs.swap", "wide", "costs.swap cannot be 'wide'"),
        ("costs", 1, "costs needs a product"),
    ],
)
def test_a_bad_entry_is_named(key, value, said):
    with pytest.raises(scanner.UsageError, match=f"^{re.escape(said)}"):
        scanner.costs(**{key: value})


def test_fees_and_sizes_follow_the_terms():
    settings = Settings(fee_sr3=1, fee_otc_per_million=5, default_dv01=1000)
    symbols = "SR3H2026-SR3M2026-SR3U2026", "USD.OIS.2Y", "USD.SOFR"
    assert [fee_per_lot(parse_symbol(each), settings) for each in symbols] == [4, 5, 0]
    symbols = "SR3H2026", "USD.CAPVOL.2Y", "USD.OIS.2Y"
    assert [default_lots(parse_symbol(each), 20_000, settings) for each in symbols] == [
        1000,
        100,
        5,
    ]
    with pytest.raises(TypeError, match="neither an instrument nor a deal"):
        fee_per_lot(object(), settings)


def test_the_config_file_serves_the_command_and_a_run(closes, command, tmp_path, db):
    (tmp_path / "a.toml").write_text("[costs]\nfutures = 2\nswap.7Y = 0.4")
    shown = json.loads(command("costs", "--config=a.toml", "--set=cost_multiplier=2", "--json"))
    widths = {(each["product"], each["tenor"]): each["width"] for each in shown["costs"]}
    assert (widths["futures", ""], widths["swap", "7Y"], widths["swap", "10Y"]) == (4, 0.8, 1)
    command("backtest", closes, "--config=a.toml")
    result = scanner.load_run(db=db)
    assert result.fills["price"].tolist() == [96.01]
    assert "costs.futures = spread_futures_bp = 2." in " ".join(result.run.assumptions)
    assert {"costs.futures=2.0", "costs.swap.7Y=0.4"} <= set(repeat_arguments(result.run))


def test_a_width_can_be_swept(closes, db):
    swept = scanner.sweep(closes, {"costs.futures": [0, 2]}, db=db, folds=0, fee_sr3=0)
    assert sorted(swept.results["pnl"]) == pytest.approx([-10 * 25, 0], abs=0.2)
