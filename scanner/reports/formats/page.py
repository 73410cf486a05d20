"""A report as one HTML file that needs no network."""

import base64
import hashlib
import re
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from scanner.reports.document import Chart, Report
from scanner.reports.formats.downsample import points_each
from scanner.reports.formats.page_data import PageData, shade_styles, written_row
from scanner.reports.formats.prose import pieces

POINT_BUDGET = 500_000  # Beyond this a page's lines are thinned, but never to less than daily.
PAGE_ROWS = 25
MOST_UNPAGED_ROWS = 60
_SCRIPTS = ("state.js", "charts.js", "rows.js", "tables.js", "details.js", "page.js")


def html_page(report: Report) -> str:
    charts = [block for block in report.blocks() if isinstance(block, Chart)]
    limit = points_each((len(each.values) for c in charts for each in c.series), POINT_BUDGET)
    own = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    scripts = [get_plotlyjs(), own] if charts else [own]
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    names = _Names()
    return environment.get_template("page.html").render(
        report=report,
        style=_asset("page.css"),
        scripts=scripts,
        script_hashes=" ".join(map(_hash, scripts)),
        has_charts=bool(charts),
        page_rows=PAGE_ROWS,
        most_unpaged_rows=MOST_UNPAGED_ROWS,
        data=PageData(limit),
        section_ids=[names.new(section.title) for section in report.sections],
        kind=lambda block: type(block).__name__,
        new_id=names.new,
        pieces=pieces,
        shade_styles=shade_styles,
        written_row=written_row,
    )


class _Names:
    """Gives out names that serve as an element's id and in a file's name, each one once."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, title: str) -> str:
        name = plain = "-".join(re.findall(r"[^\W_]+", title.lower().replace("&", "")))
        number = 1
        while name in self._taken:
            number += 1
            name = f"{plain}-{number}"
        self._taken.add(name)
        return name


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _hash(script: str) -> str:
    """Return a script's hash, which the page's content policy needs to let the script run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
