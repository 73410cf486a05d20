"""A live run that starts from a book, with its pages and the alerts that a user asks for."""

from contextlib import nullcontext
from io import StringIO

import pandas as pd
import pytest
from rich.console import Console

import scanner
from scanner.api.live import LiveOptions, run_live
from scanner.live.live_pnl import LivePnl
from scanner.views.live_screen import PAGES, Screen
from tests.scanner.live.rigging import alerts, tables

NEAR, FAR = "SR3Z2026", "SR3H2027"
SPREAD = f"{NEAR}-{FAR}"
BOOK = pd.DataFrame(
    [
        ("2026-01-05", NEAR, "500", 96.4, None, None),
        ("2026-01-05", "USD.OIS", "100m", 3.5, "2026-01-07", "2027-01-07"),
    ],
    columns=["trade_date", "symbol", "quantity", "price", "start", "end"],
)
DAYS = pd.bdate_range("2026-01-05", "2026-03-03").strftime("%Y-%m-%d")
MOVES_BP = {
    "2026-03-04": 0.0,
    "2026-03-05": 3.0,
    "2026-03-06": 2.5,
    "2026-03-09": -1,
    "2026-03-10": 4,
}


def day_of(day, near_bp):
    mids = {NEAR: 96.5 + near_bp / 100, FAR: 96.6, "USD.OIS.1Y": 3.5, "USD.OIS.2Y": 3.4}
    return [(f"{day}T13:00:00Z", "USD.SOFR", 3.6, 3.6)] + [
        (f"{day}T15:0{minute}:00Z", symbol, mid - 0.0025, mid + 0.0025)
        for minute in (0, 2)
        for symbol, mid in mids.items()
    ]


@pytest.fixture
def feed(db, tmp_path):
    """The stored spread is 0.5 bp either side of −10, and the feed's goes well above."""
    columns = ["time", "symbol", "bid", "ask"]
    past = [row for at, day in enumerate(DAYS) for row in day_of(day, at % 2 - 0.5)]
    scanner.ingest([pd.DataFrame(past, columns=columns)], db=db)
    rows = [row for day, bp in MOVES_BP.items() for row in day_of(day, bp)]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "feed.csv", index=False)
    return f"replay:{tmp_path / 'feed.csv'}"


def test_each_alert_comes_once_and_again_only_after_its_figure_has_come_back(db, feed):
    wanted = [f"{NEAR}>96.52", f"{SPREAD} < -10.5", f"z({SPREAD})>3", "dv01>2000", "pnl<-99999"]
    scanner.monitor(feed=feed, db=db, speed="max", positions=BOOK, alert_on=wanted)
    told = [(each["time"][5:10], each["kind"], each["subject"]) for each in alerts(db)]
    assert [each for each in told if each[1] != "warm_up"] == [
        ("03-04", "risk", "dv01"),
        ("03-05", "level", NEAR),
        ("03-05", "z_score", SPREAD),
        ("03-09", "level", SPREAD),
        ("03-10", "level", NEAR),
        ("03-10", "z_score", SPREAD),
    ]
    sheet = scanner.sheet(at="2026-03-05", db=db).rows.set_index("symbol")
    z_score = next(each["value"] for each in alerts(db) if each["kind"] == "z_score")
    assert z_score == pytest.approx(sheet["z_score"][SPREAD])


@pytest.mark.parametrize("text", ["SR3Z2026", "nothing>1", "z(USD.OIS.2Y)>2", "dv01>lots"])
def test_a_wrong_alert_is_refused_before_the_run(db, text):
    with pytest.raises(scanner.UsageError, match="alert"):
        scanner.monitor(feed="-", db=db, alert_on=text)
    assert not db.exists()


def test_the_book_has_its_old_fixings_and_is_the_same_when_resumed(db, feed):
    run = scanner.monitor(feed=feed, db=db, speed="max", positions=BOOK, warm_up="2d")
    assert list(run.fills["quantity"]) == [500, 1e8]
    first, last = (scanner.risk(BOOK, at=day, db=db).totals for day in ("2026-03-04", None))
    gain = pytest.approx(last["pnl"] - first["pnl"], abs=last["model_risk"])
    assert run.pnl.eval("pnl - funding").iloc[-1] == gain
    assert "Missing" not in " ".join(run.run.assumptions)
    before = tables(db)
    scanner.monitor(db=db, resume=1, speed="max")
    assert tables(db)["pnl"] == before["pnl"]


def test_the_pages_of_the_book_and_the_sheet(db, feed):
    sessions = []
    options = LiveOptions([feed], "max")
    run_live([], {"positions": BOOK}, db, options, nullcontext(sessions.append))
    screen, marks = Screen(sessions[-1]), LivePnl(sessions[-1].trading.engine)
    figures, screen.book = marks.prepare()(), marks.book()

    def page(name):
        screen.page, console = PAGES.index(name), Console(file=StringIO(), width=80, height=24)
        console.print(screen.picture(80, 24, figures))
        return " ".join(console.file.getvalue().split())

    assert f"{NEAR} +500 96.5400" in page("Book")
    assert f" {scanner.risk(BOOK, db=db).totals['dv01']:,.0f} " in page("Book")
    assert "Z6-H7 -6.00 5.0" in page("Sheet")
