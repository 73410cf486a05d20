"""Cash earns each night's own fixing, which is published the morning after."""

import pytest

from rates.instruments import parse_symbol
from tests.replays import Replay, business_days, orders, two_way

# By the day on which each is published. Thursday's is a cut, and Friday's runs for three nights.
SOFR = dict(zip(business_days("2025-10-27", 7, "12:00"), [4, 4, 4, 4, 3.5, 3.4, 3.4], strict=True))


def test_interest_is_corrected_once_its_fixing_is_out():
    future = parse_symbol("SR3M2026")
    rows = [(time, "USD.SOFR", percent) for time, percent in SOFR.items()]
    for time in business_days("2025-10-27", 7, "15:00"):
        rows += two_way(time, {future.symbol: 96.5025})
    # Its fee is all the cash that moves, and is owed from Monday night on.
    run = Replay(
        rows,
        orders(("2025-10-27T15:00", {future: 1})),
        fee_sr3=1e6,
        funding_spread_bp=0,
        snapshots="none",
    )
    owed = 1e6 + 6.25  # With half a tick, lost at the first settlement.
    for percent, nights in [(4, 1), (4, 1), (4, 1), (3.5, 1), (3.4, 3), (3.4, 1)]:
        owed *= 1 + percent / 100 * nights / 360
    assert run.ledger.pnl == pytest.approx(-owed, abs=0.02)
    assert run.ledger.parts["funding"] == pytest.approx(1e6 + 6.25 - owed, abs=0.02)
