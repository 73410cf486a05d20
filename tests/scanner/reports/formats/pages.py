"""Opens a report's page in a browser, and reads it as a user sees it."""

from contextlib import contextmanager


@contextmanager
def opened(browser, path, **options):
    """With every chart drawn. It must have logged no error, and asked for nothing but itself."""
    page = browser.new_page(offline=True, timezone_id="Asia/Tokyo", **options)
    page.set_default_timeout(180_000)
    errors, requests = [], set()
    page.on("console", lambda said: said.type == "error" and errors.append(said.text))
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.add(request.url.partition("#")[0]))
    page.goto(path.as_uri())
    wait_for_charts(page)
    for chart in page.locator(".chart").all():
        assert chart.locator(".trace path").count() > 0
    yield page
    assert errors == []
    assert {url for url in requests if not url.startswith("blob:")} == {path.as_uri()}
    page.close()


def wait_for_charts(page):
    page.wait_for_selector("body[data-drawn]")


def chart(page, title):
    return page.get_by_role("img", name=title, exact=True).first


def traces(page, title):
    return chart(page, title).evaluate("chart => chart.data")


def table(within, title):
    return within.locator(f'table[data-title="{title}"]').first


def column(within, title, heading):
    """Returns the cells that are on show."""
    return table(within, title).evaluate(
        """(table, heading) => {
            const place = [...table.tHead.rows[0].cells].findIndex(c => c.textContent === heading);
            return [...table.tBodies[0].rows].map(row => row.cells[place].textContent);
        }""",
        heading,
    )


def numbers(within, title, heading):
    return [float(cell.replace(",", "")) for cell in column(within, title, heading)]


def sort_by(within, title, heading):
    table(within, title).get_by_role("button", name=heading, exact=True).click()


def tools(within, title):
    return within.locator(f'.live:has(table[data-title="{title}"]) .tools').first


def count(within, title):
    return tools(within, title).get_by_role("status").inner_text()
