"""CME's settlement reports, and DataMine's time and sales."""

import pandas as pd
import pytest

from rates.errors import DataError

HEADINGS = ("OPEN", "HIGH", "LOW", "LAST", "SETT", "CHGE", "EST.VOL", "SETT", "VOL", "INT")


def report(as_of="01/06/17 06:00 PM", width=10, status="FINAL PRE-CLEARING"):
    def line(name, *cells):
        return name.ljust(6) + "".join(cell.rjust(width) for cell in cells)

    def prices(name, today, prior, volume=""):
        return line(name, *["----"] * 4, today, "UNCH", volume, prior, "120", "4000")

    lines = [
        f"   {status} PRICES AS OF {as_of} (CST)",
        "MTH/      ---- DAILY ---",
        line("STRIKE", *HEADINGS),
        "ED CME EURODOLLAR FUTURES",
        prices("JLY17", "98.7000", "98.7100", "35"),
        prices("DEC26", "96.5000", "----"),
        "TY 10-YEAR NOTE FUTURES",
        prices("MAR17", "124'105", "124'310"),
        "E2 FEB17 2 Year Eurodollar Midcurve Option PUT",
        prices("9787", ".1250", ".0950"),
        prices("9612", "CAB", ".0025"),
        line("TOTAL", "", "", "", "", "", "", "35"),
        "*** END OF REPORT ***",
    ]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "saved",
    [report(), report("01/06/2017 10:35 PM", 13).replace("\n", "\r\n"), report().encode("utf-16")],
    ids=["old", "wider", "utf-16"],
)
def test_a_report_gives_two_days_of_futures_and_options(load, saved):
    read = load(saved, "stlint")
    assert [(time[8:16], symbol, price) for time, symbol, price, _ in read.ticks] == [
        ("05T20:00", "EDH2019.20170210.P96.125", 0.0025),
        ("05T20:00", "EDH2019.20170210.P97.875", 0.095),
        ("05T20:00", "EDN2017", 98.71),
        ("06T20:00", "EDH2019.20170210.P97.875", 0.125),
        ("06T20:00", "EDN2017", 98.7),
        ("06T20:00", "EDZ2026", 96.5),
    ]
    assert read.skipped["cabinet price", ""] == 1
    assert read.skipped["unknown instrument", "TY 10-YEAR NOTE FUTURES"] == 2
    assert not read.warnings


@pytest.mark.parametrize(
    ("as_of", "days"),
    [
        ("01/17/17 06:00 PM", {"01-13", "01-17"}),  # After Martin Luther King Day.
        ("01/07/17 01:10 AM", {"01-05", "01-06"}),
        ("04/17/17 06:00 PM", {"04-17"}),  # After Good Friday.
    ],
)
def test_the_prior_day_is_the_exchanges(load, as_of, days):
    assert {time[5:10] for time in load(report(as_of)).times} == days


def test_a_report_that_is_not_whole_or_final_is_not_taken_in_silence(load):
    text = report()
    with pytest.raises(DataError, match="out of its column"):
        load(text[: text.index("98.7100") + 5])
    assert "cut short" in load(text[: text.index("TY 10")]).warnings
    with pytest.raises(DataError, match="not a day's final settlement"):
        load(report(status="PRELIMINARY"))


def test_time_and_sales_keep_equal_trades_apart_on_the_clocks_own_date(load):
    rows = [
        "20080710,19:09:51,31,E,ED,F,0809,20,.0,97.06,,,,,,,,,,,,20080709,XCME",
        "20080710,19:09:51,32,E,ED,F,809,20,.0,97.06,,,,,,,,,,,,20080709,XCME",
        "20080710,19:09:51,33,E,ED,F,0809,0,.0,97.06,,,,O,,,,,,,,20080709,XCME",
        "20080710,07:00:00,34,E,ED,F,0809,5,.0,97.5,,,,,,,X,,,,,20080710,XCME",
        "20080710,07:00:01,35,E,ED,F,0809,5,.0,97.07,A,,,,,,,,,,,20080710,XCME",
        "20080710,07:00:02,7,E,EC,F,0809,1,.0,1.571,,,,,,,,,,,,20080710,XCME",
        "20080710,07:00:03,8,E,ES,F,0809,1,.0,1250.25,,,,,,,,,,,,20080710,XCME",
    ]
    read = load("\n".join(rows))
    assert [tick[:3] for tick in read.ticks] == [
        ("2008-07-10T00:09:51.000000031Z", "EDU2008.TRADE", 97.06),
        ("2008-07-10T00:09:51.000000032Z", "EDU2008.TRADE", 97.06),
        ("2008-07-10T12:00:02.000000007Z", "6EU2008.TRADE", 1.571),
    ]
    assert read.skipped.total() == 4


@pytest.mark.long
def test_real_reports_give_the_published_settlements(load, shared):
    names = "cme_settlements_2015_2017.csv", "eurodollar_options_2015_2017.csv.gz"
    known = pd.concat(pd.read_csv(shared / "data/market" / name) for name in names)
    read = load(shared / "data/vendor/stl*")
    assert {tick[:3] for tick in read.ticks} == set(known.itertuples(index=False, name=None))


@pytest.mark.long
def test_real_time_and_sales_give_each_contracts_trades_in_order(load, shared):
    known = pd.read_csv(shared / "data/market/eurodollar_trades_2018-07-10.csv.gz")
    expected = zip(
        known.time, known.symbol + ".TRADE", known.trade_price, known.trade_size, strict=True
    )
    read = load(shared / "data/vendor/xcme-tick-*")
    found = ((*tick[:3], size) for tick, (size, _) in zip(read.ticks, read.sizes, strict=True))

    def by_contract(trades):
        return sorted(((time[:19], *rest) for time, *rest in trades), key=lambda each: each[1])

    assert by_contract(found) == by_contract(expected)
