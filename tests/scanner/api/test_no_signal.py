"""Where a contract has no signal, `data` and `scan` give the same reason."""

import pandas as pd
import pytest

import scanner

SWAPS = {"USD.LIBOR.3M": 0.3, "USD.SWAP.2Y": 0.4, "USD.SWAP.3Y": 0.5}
FX = {"EURUSD": 1.3, "EURUSD.1M.PTS": 3, "EURUSD.6M.PTS": 20}


@pytest.mark.parametrize(
    ("prices", "name", "reasons", "ready"),
    [
        (SWAPS | {"EDU2013": 99.7}, "basis", {"EDU2013": "starts before the shortest"}, False),
        (
            SWAPS | {"EDU2013": 99.7, "EDU2015": 99.3, "EDU2017": 98.0, "ERU2013": 99.8},
            "basis",
            {"EDU2013": "starts before", "EDU2017": "ends after", "ERU2013": "EUR.SWAP"},
            True,
        ),
        (
            FX
            | {"EDM2013": 99.7, "ERM2013": 99.8, "ERU2013": 99.8, "EDZ2013": 99.6, "ERZ2013": 99.7},
            "parity",
            {"ERU2013": "USD future of its month", "ERZ2013": "not extrapolated"},
            True,
        ),
    ],
)
@pytest.mark.long
def test_data_and_scan_agree(tmp_path, prices, name, reasons, ready):
    db = tmp_path / "a.duckdb"
    scanner.ingest(pd.DataFrame([{"date": "2013-04-16"} | prices]), db=db)
    summary, result = scanner.data(db=db), scanner.scan(db=db)
    assert summary.coverage.set_index("name")["ready"][name] == ready
    said = summary.no_signal.query("scanner == @name").set_index("contract")["reason"]
    assert set(said.index) == set(reasons)
    for contract, words in reasons.items():
        assert words in said[contract]
        assert f"{name}: No signal for {contract}. {said[contract]}" in result.missing
    assert set(result.statistics.query("scanner == @name")["contract"]).isdisjoint(reasons)
    assert (name in set(result.statistics["scanner"])) == ready
