"""What the scanners find in real prices."""

import pandas as pd
import pytest

from scanner import scan


def test_2026_gaps_are_standing_basis_and_no_arbitrage(market):
    result = scan(db=market("sofr_euribor_6e"), sigma_usd=0.01, sigma_eur=0.007)
    quoted = result.statistics.query("signals > 0")
    assert list(quoted["signals"]) == [28] * 8
    assert quoted["mean_bp"].round(1).between(-20.1, -13.6).all()
    assert (quoted["variance_bp2"] ** 0.5).between(2, 5.45).all()
    assert result.episodes.empty


def test_implied_euribor_with_no_future_to_compare(market):
    result = scan(db=market("eurodollar_points"), model="ho-lee", sigma_usd=0.012, sigma_eur=0.01)
    signals = result.signals.set_index("contract").loc[["ERM2023", "ERH2024"]]
    assert list(signals["implied_price"]) == pytest.approx([96.5901, 96.8319], abs=5e-5)
    assert set(signals["status"]) == {"no-market"}


@pytest.mark.long
def test_twenty_years_of_spot_start_parity(market):
    result = scan(db=market("parity_3m"))
    signals = result.signals.set_index("time").sort_index()
    gaps = signals["gap_bp"]
    thesis = gaps["2007-01-08":"2007-03-09"]
    assert (thesis.mean(), thesis.std()) == pytest.approx((1.86, 0.57), abs=0.01)
    crises = gaps["2011-11-29":].iloc[0], gaps["2017-12-15":].iloc[0], gaps["2012":"2012"].median()
    assert crises == pytest.approx((-154.3, -101.2, -45.5), abs=0.05)
    repeated = signals["2003-12-11":].iloc[0]
    assert (repeated["status"], repeated["blocked_leg"]) == ("stale", "EURUSD.3M")
    assert repeated["gap_bp"] == pytest.approx(-303, abs=0.5)
    assert result.episodes.empty


@pytest.mark.long
def test_hourly_futures_give_no_parity_signal_and_say_why(market, command):
    market("hourly_futures")
    assert "cover no rate contract's period" in " ".join(command("scan").split())


def test_observed_adjustments_of_2024(market):
    result = scan(db=market("sofr_futures_swaps_caps"), record="all")
    signals = result.signals.query("status != 'stale'")
    starts = signals["contract"].map(result.statistics.set_index("contract")["period_start"])
    years = (pd.to_datetime(starts, utc=True) - signals["time"]).dt.days / 365
    medians = [
        signals["observed_bp"][years.between(low, high)].median()
        for low, high in ((1, 1.5), (2, 2.5), (2.5, 3), (3, 9))
    ]
    assert medians == pytest.approx([0.5, 2.8, 4.7, 6.6], abs=0.5)

    straddled = signals[signals["time"].dt.strftime("%F") == "2024-07-31"]
    assert straddled["gap_bp"].min() < -10
    assert "opportunity" not in set(straddled.query("gap_bp < -8")["status"])
