"""A correction wins, and a run can still be repeated on the ticks that it saw."""

import json

import pandas as pd
import pytest

import scanner
from tests.scanner.live.rigging import tables
from tests.scanner.operation.desk import HEADER, follow, row, rows, written

HOLD = """
from strategies import Strategy

class Hold(Strategy):
    def on_start(self):
        self.context.watch_price("SR3Z2026")

    def on_price(self, quote):
        self.context.order({quote.instrument: 100})
"""


def closes(path, last):
    prices = enumerate((96.5, 96.505, 96.5, last), 2)
    lines = "".join(f"2026-03-0{day},SR3Z2026,{price}\n" for day, price in prices)
    return written(path, "date,symbol,price\n" + lines)


@pytest.mark.parametrize("wrong", [96.55, pytest.param(96.45, marks=pytest.mark.long)])
def test_a_corrected_close_wins_and_the_old_one_is_kept(tmp_path, db, command, wrong):
    hold = f"{written(tmp_path / 'hold.py', HOLD)}:Hold"
    scanner.ingest(closes(tmp_path / "wrong.csv", wrong), db=db)
    before = scanner.backtest(hold, db=db).verdict.pnl
    said = " ".join(command("ingest", closes(tmp_path / "right.csv", 96.5)).split())
    assert "Revised 1 stored tick" in said
    assert f"SR3Z2026 {wrong} 96.5" in said
    after = scanner.backtest(hold, db=db).verdict.pnl
    assert before - after == pytest.approx(100 * 2500 * (wrong - 96.5))

    scanner.export("revisions", tmp_path / "revisions.csv", db=db)
    kept = pd.read_csv(tmp_path / "revisions.csv")[["old_bid", "bid", "old_import", "import"]]
    assert kept.to_numpy().tolist() == [[wrong, 96.5, 1, 2]]
    assert scanner.backtest(hold, db=db, ticks_of=1).verdict.pnl == before
    assert scanner.remove_import(2, db=db).restored == 1
    assert scanner.backtest(hold, db=db).verdict.pnl == before
    with pytest.raises(scanner.DataError, match=r"saw import 2 .*has been removed"):
        scanner.backtest(hold, db=db, ticks_of=2)


def test_a_live_run_is_repeated_whatever_shares_its_database(tmp_path, db, flip, command):
    """Others' ticks lie among its own, repeat them, revise them and change its warm-up."""

    def ingest(text):
        scanner.ingest(written(tmp_path / "more.csv", HEADER + text), db=db)

    ingest(rows(0, 20) + rows(40, 45))
    scanner.monitor(
        feed=f"replay:{written(tmp_path / 'a.csv', HEADER + rows(30, 60).replace('Z,', '.001Z,'))}",
        db=db,
        speed="max",
    )
    feed = written(tmp_path / "b.csv", HEADER + rows(30, 60))
    live = json.loads(command("live", flip, f"--feed=replay:{feed}", "--speed=max", "--json"))
    ingest(row(5, bid=96.4) + row(25) + row(50, bid=96.6))
    assert json.loads(command(*live["backtest"], "--json"))["ticks"] == 20 + 30
    assert tables(db, 3) == tables(db, 2)
    assert tables(db, 2)["fills"]
    assert scanner.export("ticks", tmp_path / "seen.csv", db=db, run=2) == 30


@pytest.mark.long
def test_a_backtest_is_repeated_though_a_live_run_has_gone_on(tmp_path, db, flip):
    feed = written(tmp_path / "feed.csv", HEADER + rows(0, 20))
    follow(db, 20, feeds=[f"tail:{feed}"])
    scanner.backtest(flip, db=db)
    feed.write_text(HEADER + rows(0, 40))
    follow(db, 40, resume=1)
    scanner.backtest(flip, db=db, ticks_of=2)
    assert tables(db, 3) == tables(db, 2)
    assert scanner.scan(db=db, ticks_of=3).run.ticks == 20
