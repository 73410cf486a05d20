"""The demo's markets and runs: the built-in strategies, against dealers who ignore convexity."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from feeds.simulator import Simulation, SimulationSettings
from feeds.simulator.settings import Market
from rates.errors import UsageError
from scanner.api.replay import Watcher, replay
from scanner.configuration import configure
from scanner.reports.document import Section, Text
from scanner.reports.formats.files import write_report
from scanner.reports.single import pnl_report
from scanner.results.run_result import RunResult
from storage.database import open_database
from storage.scratch import scratch_folder
from storage.ticks.imports import delete_import, import_ticks, list_imports

DEMO_DB = "stirscan-demo.duckdb"

_SETTINGS = {"model": "ho-lee", "mark_every": "6h", "record": "15m"}


class Act(NamedTuple):
    """Holds a simulated market, the name of its import, and the strategies that trade it."""

    import_name: str
    market: SimulationSettings
    strategies: tuple[str, ...]
    root: str = "ED"  # The root of the morning sheet.


_naive_market = partial(SimulationSettings, world="naive", quarterlies=12, mean_reversion=0.0)
_ARREARS_MARKETS: tuple[Market, ...] = (
    "usd_futures",
    "fras",
    "swaps",
    "arrears",
    "caps",
    "fixings",
)
_ACTS = {
    # This span has meetings of all three central banks, a futures roll and a year end.
    "sofr": Act(
        "demo-sofr",
        _naive_market(start=date(2025, 12, 1), days=35, ticks=1_750_000, gaps_per_day=2),
        ("implied-euribor", "ed-fra-basis", "bond-gamma", "strip"),
        "SR3",
    ),
    "libor": Act(
        "demo",
        _naive_market(
            era="libor",
            days=60,
            ticks=1_600_000,
            gaps_per_day=1,
            markets=(*_ARREARS_MARKETS, "eur_futures", "fx_points", "treasuries"),
        ),
        ("implied-euribor", "ed-fra-basis", "libor-in-arrears", "bond-gamma"),
    ),
}
_SECOND_ACT = Act(
    "demo",
    _naive_market(era="libor", days=15, ticks=150_000, markets=_ARREARS_MARKETS),
    ("libor-in-arrears",),
)


def demo(
    *, db: str | Path = DEMO_DB, era: str = "sofr", watcher: Watcher | None = None
) -> RunResult:
    """Simulate a market, store its ticks, and backtest the built-in strategies on them.

    The simulated dealers ignore convexity, and gaps are planted in the market. A second call reuses
    the stored ticks. If the database holds the other era's demo, that demo's ticks are replaced and
    its runs are kept.

    Args:
        db: The database file, which is created if need be.
        era: `sofr` for today's market, with meetings and a year end. `libor` gives the market of
            2007, and runs the strategy `libor-in-arrears` in place of `strip`.
        watcher: A function that follows the replay's progress. The command uses one to draw the
            screen.

    Returns:
        The run, which is stored under the name `demo`.

    Raises:
        UsageError: The era is unknown, or the database holds ticks that are not the demo's. The
            database is then left alone.
    """
    return _play(act_of(era), Path(db), watcher)


def act_of(era: str) -> Act:
    if era not in _ACTS:
        raise UsageError(f"There is no era {era!r}. Choose {' or '.join(_ACTS)}.")
    return _ACTS[era]


@contextmanager
def second_act(era: str) -> Iterator[RunResult | None]:
    """Yield a short run of the LIBOR era's strategy, unless the chosen era's demo ran it.

    The run gets a temporary database, so that the demo's own database holds only one market for
    other commands to use.
    """
    if set(_SECOND_ACT.strategies) <= set(act_of(era).strategies):
        yield None
        return
    with scratch_folder() as folder:
        yield _play(_SECOND_ACT, folder / DEMO_DB, None)


def write_demo_report(result: RunResult, second: RunResult | None, path: Path) -> None:
    """Write a run's report, with the second act's summary, equity and attribution at its end."""
    document = pnl_report(result)
    if second:
        other = pnl_report(second)
        note = (
            f"{other.subtitle} This is a separate simulated market, because the strategy needs "
            "LIBOR. It is not in the totals above."
        )
        blocks = [
            Text([note, str(other.verdict)]),
            *other.sections[0].blocks,
            *(
                replace(block, title=f"{block.title}, LIBOR era")
                for block in other.blocks()
                if block.title in ("Equity", "Attribution")
            ),
        ]
        document = replace(document, sections=[*document.sections, Section("LIBOR era", blocks)])
    write_report(document, path)


def store_demo_ticks(act: Act, db: Path) -> None:
    ours = [each.import_name for each in _ACTS.values()]
    with open_database(db, create=True, alone=True) as connection:
        stored = list_imports(connection)
        if not (stored["name"].isin(ours) & stored["simulated"]).all():
            raise UsageError(f"{db} holds other ticks than the demo's. Name a new file with --db.")
        # The same settings make the same ticks, so removing the ticks loses nothing.
        for import_id in stored.loc[stored["name"] != act.import_name, "import"]:
            delete_import(connection, int(import_id))
        if act.import_name not in set(stored["name"]):
            batches = Simulation(act.market).batches()
            import_ticks(connection, act.import_name, batches, simulated=True)


def _play(act: Act, db: Path, watcher: Watcher | None) -> RunResult:
    store_demo_ticks(act, db)
    return replay(configure(act.strategies, _SETTINGS), db, name="demo", watcher=watcher)
