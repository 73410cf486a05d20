import pandas as pd
import pytest

import scanner
from scanner.api.export import KINDS
from strategies import Strategy


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "parquet"])
def test_exports_hold_the_stored_numbers_and_keep_text_inert(dislocated, tmp_path, suffix):
    class Labelled(Strategy):
        def on_start(self):
            self.context.watch_price("SR3Z2026")

        def on_price(self, quote):
            self.context.order({"SR3Z2026": -3}, trade="=1+1", reason='a,"b"')

    result = scanner.backtest(Labelled, db=dislocated)
    path = tmp_path / f"fills.{suffix}"
    assert scanner.export("fills", path, db=dislocated) == 1
    (fill,) = (pd.read_parquet if suffix == "parquet" else pd.read_csv)(path).to_dict("records")
    assert list(fill)[:6] == ["time", "strategy", "symbol", "quantity", "price", "fee"]
    assert pd.Timestamp(fill["time"]) == result.fills["time"][0]
    assert (fill["quantity"], fill["price"]) == (-3, result.fills["price"][0])
    assert fill["trade"] == ("=1+1" if suffix == "parquet" else "'=1+1")
    assert (fill["reason"], fill["origin"]) == ('a,"b"', "simulated")


@pytest.mark.long
def test_every_export_of_a_run_with_few_rows_has_its_header(dislocated, tmp_path):
    scanner.scan(db=dislocated, record="none")
    for what in KINDS:
        for suffix, read in (("csv", pd.read_csv), ("parquet", pd.read_parquet)):
            rows = scanner.export(what, tmp_path / f"out.{suffix}", db=dislocated)
            assert len(read(tmp_path / f"out.{suffix}")) == rows
    scanner.export("signals", tmp_path / "out.csv", db=dislocated)
    assert (
        (tmp_path / "out.csv")
        .read_text()
        .startswith(
            "time,scanner,contract,market_price,implied_price,convexity_bp,gap_bp,edge_bp,status"
        )
    )
