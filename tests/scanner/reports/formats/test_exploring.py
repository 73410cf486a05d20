"""A page as its reader uses it: sorted, filtered, left and come back to, on a phone, on paper."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import scanner
from scanner.reports.document import Chart, Report, Section, Series, Table, Text
from scanner.reports.formats.files import write_report
from scanner.results.units import Unit
from tests.scanner.reports.formats.pages import (
    chart,
    column,
    count,
    numbers,
    opened,
    sort_by,
    table,
    tools,
    traces,
    wait_for_charts,
)
from tests.scanner.swing_market import daily_by_hand, store_market

DAYS = pd.date_range("2020-01-01", periods=1200)
GAINS = np.random.default_rng(3).integers(-20_000, 20_000, len(DAYS))
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
KINDS = ("backtest", "scan", "comparison", "sweep", "study", "risk", "sheet")


def written(folder, *blocks):
    write_report(Report("Mine", "", [], [], [Section("All", blocks)], None), folder / "page.html")
    return folder / "page.html"


def days_table(**options):
    rows = [
        (day, f"book {n % 12}", None if n == 5 else gain)
        for n, (day, gain) in enumerate(zip(DAYS, GAINS, strict=True))
    ]
    units = Unit.DATE, Unit.TEXT, Unit.WHOLE
    return Table("Days", ("Day", "Book", "P&L"), [*rows, (None, "All", 7)], units, **options)


def pdf_text(page):
    pages = PdfReader(BytesIO(page.pdf(format="A4"))).pages
    return " ".join(" ".join(each.extract_text() for each in pages).split())


def test_a_table_sorts_and_filters_all_of_its_rows(browser, tmp_path):
    known = np.delete(GAINS, 5)
    note = Text(["Set `mark_every`, or max_age."])
    with opened(browser, written(tmp_path, days_table(total=True), note)) as page:
        assert page.locator("main code").all_inner_texts() == ["mark_every", "max_age"]
        assert count(page, "Days") == "1 to 25 of 1,200 rows"
        sort_by(page, "Days", "P&L")
        assert numbers(page, "Days", "P&L") == sorted(known)[:25]
        sort_by(page, "Days", "P&L")
        assert numbers(page, "Days", "P&L") == sorted(known)[::-1][:25]
        page.get_by_label("Last page").click()
        assert column(page, "Days", "P&L")[-2:] == [f"{known.min():,}", ""]
        assert page.locator("tfoot td").all_inner_texts() == ["", "All", "7"]
        sort_by(page, "Days", "Book")
        sort_by(page, "Days", "Book")
        assert column(page, "Days", "Book")[0] == "book 11"  # And not "book 9".
        for query, expected in {
            "2022-02": 28,
            "day>=2023 p&l < -1,000": (GAINS[DAYS.year == 2023] < -1000).sum(),
            "BOOK 2020-01-3": 2,
            "no such text": 0,
        }.items():
            page.get_by_label("Filter Days").fill(query)
            assert count(page, "Days").endswith(f"{expected} rows, filtered from 1,200")
            assert page.locator("tfoot").count() == 0


def test_a_trade_opens_and_back_closes_it(browser, swung, tmp_path):
    report = scanner.report(2, db=swung)
    sections = [Section(each.title, [each]) for each in report.blocks() if isinstance(each, Table)]
    # Without its charts, a page opens in a fraction of the time.
    write_report(replace(report, sections=sections), tmp_path / "run.html")
    by_trade = daily_by_hand(-10).reshape(-1, 2).sum(axis=1)
    with opened(browser, tmp_path / "run.html") as page:
        page.get_by_role("link", name="Worst trade").click()
        trade = page.get_by_role("dialog")
        assert numbers(trade, "Fills", "Quantity") == [-10, 10]
        assert numbers(trade, "Legs", "P&L") == [round(by_trade.min())]
        page.go_back()
        trade.wait_for(state="hidden")
        table(page, "Fills").locator("tbody tr").nth(5).locator("td").last.click()
        page.get_by_role("dialog", name="Trade no. 3").get_by_role("button", name="Close").click()
        page.wait_for_url(lambda url: "#" not in url)


@pytest.mark.long
def test_back_finds_the_page_as_it_was_left(browser, simulated, tmp_path):
    report = scanner.report(4, db=simulated, output=tmp_path / "run.html")
    own = report.tables["Attribution"].set_index("USD")["ed-fra-basis"]["P&L"]
    with opened(browser, tmp_path / "run.html") as page:
        menu = page.get_by_label("What Attribution over time shows")
        menu.select_option("ed-fra-basis")
        page.get_by_role("navigation").get_by_role("link", name="Fills").click()
        sort_by(page, "Fills", "Cost")
        page.get_by_label("Filter Fills").fill("entry")
        costs = numbers(page, "Fills", "Cost")
        page.goto("about:blank")
        page.go_back()
        wait_for_charts(page)
        assert menu.input_value() == "ed-fra-basis"
        assert page.get_by_label("What Attribution in total shows").input_value() == "ed-fra-basis"
        assert traces(page, "Attribution over time")[-1]["y"][-1] == pytest.approx(own)
        assert page.get_by_label("Filter Fills").input_value() == "entry"
        assert numbers(page, "Fills", "Cost") == costs == sorted(costs)


@pytest.mark.long
def test_every_day_is_drawn_and_each_saved_chart_has_its_own_name(browser, tmp_path):
    values = pd.Series(np.sin(np.arange(9000)) * 1e-6, pd.date_range("2000", periods=9000))
    gap = Chart("Gap", "bp", [Series("Gap", values, view=view) for view in "AB"], unit=Unit.FIGURE)
    with opened(browser, written(tmp_path, gap, gap)) as page:
        assert traces(page, "Gap")[0]["y"] == pytest.approx(list(values), abs=1e-11)
        names = []
        for place, view, button in (
            (0, "A", "SVG"),
            (1, "A", "SVG"),
            (1, "B", "SVG"),
            (0, "B", "PNG"),
        ):
            figure = page.locator("figure").nth(place)
            figure.get_by_role("combobox").select_option(view)
            with page.expect_download() as saved:
                figure.locator(f'[data-title$="{button}"]').click()
            names.append(saved.value.suggested_filename)
        assert names == ["mine_gap_a.svg", "mine_gap-2_a.svg", "mine_gap-2_b.svg", "mine_gap_b.png"]


@pytest.mark.long
def test_paper_has_every_row_of_a_folded_table_and_every_column_of_a_wide_one(browser, tmp_path):
    headings = ["Position", *(f"Bucket{n}" for n in range(40))]
    rows = [("Swap", *range(1_000_000, 1_000_040))]
    wide = Table("Wide", headings, rows, [Unit.TEXT] + [Unit.WHOLE] * 40)
    with opened(browser, written(tmp_path, days_table(lookup=True), wide)) as page:
        words = set(pdf_text(page).split())
        assert words >= {*DAYS.strftime("%F"), *headings, *(f"{each:,}" for each in rows[0][1:])}
        assert not table(page, "Days").is_visible()  # It is folded again.


@pytest.fixture(scope="module")
def pages(simulated, tmp_path_factory):
    """A page of each kind."""
    folder = tmp_path_factory.mktemp("pages")
    paths = {kind: folder / f"{kind}.html" for kind in KINDS}
    for kind, runs in {"backtest": [4], "scan": [2], "comparison": [1, 2, 4]}.items():
        scanner.report(*runs, db=simulated, output=paths[kind])
    db, strategy = store_market(folder)
    grid = {"size": [-10, 5], "label": ["a label that is much too long for a phone's legend", "b"]}
    scanner.sweep(strategy, grid, db=db, output=paths["sweep"])
    db = folder / "months.duckdb"
    scanner.simulate(folder / "months.csv", days=60, ticks=60_000)
    scanner.ingest(folder / "months.csv", db=db)
    rows = scanner.sheet("SR3", db=db, output=paths["sheet"]).rows
    book = rows.query("kind == 'outright'")[["symbol", "level"]].rename(columns={"level": "price"})
    scanner.risk(book.assign(quantity=100), db=db, output=paths["risk"])
    scanner.study("SR3", models=["ho-lee", "hull-white"], db=db, output=paths["study"])
    return paths


BOXES = """chart => ['.nsewdrag', '.legend .bg', '.main-svg'].map(
    part => chart.querySelector(part)?.getBoundingClientRect().toJSON())"""


def assert_charts_are_readable(page, width):
    for each in page.locator(".chart").all():
        plot, legend, whole = each.evaluate(BOXES)
        assert plot["height"] > 100 and plot["width"] > 0.45 * width
        assert whole["right"] <= width
        if legend:
            assert legend["height"] < plot["height"]
            assert whole["left"] <= legend["left"] and legend["right"] <= whole["right"] + 1


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_a_page_fits_a_phone(browser, pages, kind):
    with opened(browser, pages[kind], **PHONE) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert_charts_are_readable(page, 390)
        assert "`" not in page.locator("main").inner_text()
        links = page.get_by_role("navigation").get_by_role("link")
        assert links.all_inner_texts() == page.locator("main h2").all_inner_texts()
        links.last.tap()
        assert page.locator("main h2").last.bounding_box()["y"] < 844


def lightness(locator, name):
    colour = locator.evaluate("(element, name) => getComputedStyle(element)[name]", name)
    return sum(map(float, colour[colour.index("(") + 1 : -1].split(",")[:3])) / 3


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_a_page_is_dark_on_a_dark_screen_and_light_and_whole_on_paper(browser, pages, kind):
    with opened(browser, pages[kind], color_scheme="dark") as page:
        body, tick = page.locator("body"), page.locator(".ytick text").first
        assert lightness(body, "backgroundColor") < 50 and lightness(tick, "fill") > 200
        assert lightness(page.locator(".main-svg").first, "backgroundColor") < 50
        text = pdf_text(page).replace(" ", "")
        for title in page.locator("main h2, summary, main th").all_text_contents():
            assert title.replace(" ", "") in text
        page.set_viewport_size({"width": 718, "height": 1000})  # A4, within its margins.
        page.emulate_media(media="print")
        page.wait_for_selector(".printing")
        assert lightness(body, "backgroundColor") > 200 and lightness(tick, "fill") < 50
        assert page.locator("details:not([open])").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 718
        assert_charts_are_readable(page, 718)


@pytest.mark.long
def test_charts_follow_a_change_of_colours_and_keep_their_zoom(browser, swung, tmp_path):
    scanner.report(2, db=swung, output=tmp_path / "run.html")
    with opened(browser, tmp_path / "run.html") as page:
        equity, span = chart(page, "Equity"), "chart => chart.layout.xaxis.range"
        equity.scroll_into_view_if_needed()
        whole, area = equity.evaluate(span), equity.locator(".nsewdrag")
        ends = {"source_position": {"x": 100, "y": 50}, "target_position": {"x": 300, "y": 150}}
        area.drag_to(area, force=True, steps=5, **ends)
        zoomed = equity.evaluate(span)
        page.emulate_media(color_scheme="dark")
        equity.locator('.ytick text[style*="fill: rgb(227"]').first.wait_for()
        assert whole != zoomed == equity.evaluate(span)


@pytest.mark.long
def test_the_worst_eurodollar_trade_is_one_click_from_the_top(browser, shared, tmp_path):
    db = tmp_path / "history.duckdb"
    for name in ("eurodollar_strip_2000_2018", "libor_swaps_2000_2016"):
        scanner.ingest(shared / f"data/market/{name}.csv.gz", db=db)
    result = scanner.backtest("ed-fra-basis", db=db)
    worst = result.trades.loc[result.trades["realised"].idxmin()]
    fills = result.fills[result.fills["trade"] == worst["trade"]]
    fills = fills[fills["time"].between(worst["opened"], worst["closed"])]
    scanner.report(db=db, output=tmp_path / "run.html")
    with opened(browser, tmp_path / "run.html") as page:
        assert len(traces(page, "Attribution over time")[-1]["x"]) == len(result.daily) > 4000
        page.get_by_role("link", name="Worst trade").click()
        trade = page.get_by_role("dialog")
        trade.wait_for()  # It opens on the event that follows the click.
        assert trade.get_by_text(f"{worst['realised']:,.0f}").first.is_visible()
        assert numbers(trade, "Fills", "Price") == pytest.approx(list(fills["price"]))
        assert column(trade, "Signals of trades", "At") == ["Entry", "Exit"]
        text = pdf_text(page)  # Of the open trade alone.
        assert f"{fills['price'].iloc[-1]:.8g}" in text and "Attribution" not in text


BUSY = """
from strategies import Strategy

class Busy(Strategy):
    def on_start(self):
        self.context.watch_quotes("SR3Z2026")

    def on_quote(self, quote):
        for label in map(str, range(20)):
            if self.context.positions(label):
                self.context.close(label)
            else:
                self.context.order({"SR3Z2026": 1 + int(label)}, trade=label)
"""


@pytest.mark.long
def test_a_report_of_100_000_fills_stays_usable(browser, tmp_path):
    times = pd.date_range("2025-01-06 14:00", periods=5100, freq="2s", tz="UTC")
    bids = (96 + 0.005 * np.random.default_rng(1).integers(-1, 2, len(times)).cumsum()).round(3)
    ticks = {"time": times, "symbol": "SR3Z2026", "bid": bids, "ask": (bids + 0.005).round(3)}
    pd.DataFrame(ticks | {"bid_size": 999, "ask_size": 999}).to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "busy.py").write_text(BUSY)
    db, path = tmp_path / "busy.duckdb", tmp_path / "run.html"
    scanner.ingest(tmp_path / "t.csv", db=db)
    fills = scanner.backtest(f"{tmp_path / 'busy.py'}:Busy", db=db, shared_book=False).fills
    assert len(scanner.report(db=db, output=path).tables["Fills"]) == len(fills) >= 100_000
    assert path.stat().st_size < 10e6
    with opened(browser, path) as page:
        assert page.locator("td").count() < 3000
        sort_by(page, "Fills", "Price")
        assert numbers(page, "Fills", "Price") == sorted(fills["price"])[:25]
        page.get_by_label("Filter Fills").fill("quantity=-20")
        assert f"of {(fills['quantity'] == -20).sum():,} rows" in count(page, "Fills")
        tools(page, "Fills").get_by_label("Last page").click()
        table(page, "Fills").get_by_role("link").last.click()
        assert numbers(page.get_by_role("dialog"), "Fills", "Quantity") == [20, -20]
