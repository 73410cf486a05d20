"""Implied prices from independent calculations, through the command line."""

from pathlib import Path

import pandas as pd
import pytest

REFERENCE = Path(__file__).parent / "reference"
SETTINGS = ["method", "model", "sigma_usd", "sigma_eur", "mean_reversion"]


def check(command, tmp_path, ticks, expected, settings_count):
    command("ingest", ticks)
    groups = pd.read_csv(expected).groupby(SETTINGS)
    assert len(groups) == settings_count
    for values, rows in groups:
        flags = [f"--{key.replace('_', '-')}={v}" for key, v in zip(SETTINGS, values, strict=True)]
        command("scan", *flags, "--max-age", "30d", "--record", "all", "--json")
        command("export", "signals", "-o", "signals.csv")
        signals = pd.read_csv(tmp_path / "signals.csv").query("scanner == 'parity'")
        rows, signals = (each.assign(time=pd.to_datetime(each["time"])) for each in (rows, signals))
        both = rows.merge(signals, on=["time", "contract"], suffixes=("_expected", ""))
        assert len(both) == len(rows)
        assert list(both["implied_price"]) == pytest.approx(
            list(both["implied_price_expected"]), abs=5e-4
        )
        assert list(both["gap_bp"]) == pytest.approx(list(both["gap_bp_expected"]), abs=0.05)


def test_made_up_2007_ticks(command, tmp_path):
    files = (REFERENCE / f"implied_euribor_{name}.csv" for name in ("ticks", "expected"))
    check(command, tmp_path, *files, settings_count=3)


def test_a_real_day_of_sofr_and_6e(command, tmp_path, shared):
    ticks = shared / "data/market/sofr_euribor_6e_2026.csv"
    check(command, tmp_path, ticks, shared / "reference/sofr_euribor_2026_expected.csv", 1)
