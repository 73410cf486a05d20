"""A pack is not ranked where meetings between the OIS tenors could pass for convexity."""

from datetime import date

import pytest

from rates.calibration.fits import Observation
from rates.dates.instants import midnight_ns
from rates.instruments import parse_symbol
from scanner.model_study.closes import DayClose
from scanner.model_study.packs import observe_packs, pack_futures, sample_future

DAY = date(2026, 1, 5)


@pytest.mark.parametrize(
    ("tenors", "sparse"),
    [("1Y 2Y 3Y", [True, False]), ("1M 3M 6M 1Y 2Y 3Y", [False, False])],
)
def test_the_whites_need_ois_shorter_than_a_year(tenors, sparse):
    packs, time_ns = pack_futures("SR3", DAY), midnight_ns(DAY)
    mids = dict.fromkeys(packs["whites"] + packs["reds"], 96.0)
    mids |= {parse_symbol(f"USD.OIS.{tenor}"): 4.0 for tenor in tenors.split()}
    quotes = {each: Observation(mid, time_ns, mid, mid) for each, mid in mids.items()}
    close = DayClose(day=DAY, time_ns=time_ns, quotes=quotes)
    assert observe_packs(sample_future("SR3"), [close]).frame["sparse"].tolist() == sparse
