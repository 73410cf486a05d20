"""Goes on past damage in a journal, by running again whatever input can still be read.

The new results replace the results after the damage. The journal only grows, so the damaged bytes
stay where they are.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rates.dates.instants import iso_utc
from rates.ticks import TickBatch
from scanner.engine.instants import whole_instants
from scanner.live.journal_flusher import when_free
from scanner.live.journalled_engine import JournalledEngine
from storage.live.journal import Frame, table_ticks
from storage.live.journal_loading import loaded_bytes, loaded_positions
from storage.runs.reading import read_table
from storage.runs.repeating import ticks_of
from storage.runs.store import find_run
from storage.ticks.replay import replay_batches, tick_symbols

_FILL = ("time_ns", "strategy", "symbol", "quantity", "price")


class Mending:
    """Mends the journal of a run whose engine has been rebuilt as far as the first damage.

    If the damage comes before the run's first tick, `warm_up` is called with that tick's time.
    """

    def __init__(
        self,
        trading: JournalledEngine,
        db: Path,
        warm_up: Callable[[int], None],
        on_phase: Callable[[str], None],
    ) -> None:
        self._trading, self._db = trading, db
        self._warm_up, self._on_phase = warm_up, on_phase
        self._journal = trading.recorder.journal
        self._fills: list[tuple[Any, ...]] = []
        self._holes: list[str] = []
        self._lost = 0

    def mend(self, row_counts: dict[str, int]) -> str:
        """Mend the journal, and return a message that says what was lost.

        `row_counts` gives the rows that each table of results had before the damage.
        """
        trading, journal = self._trading, self._journal
        damage, end = journal.damage, journal.size
        with journal.mending():
            trading.checkpoint(keep=row_counts)
            loaded = self._run_stored(row_counts.get("fills", 0))
            self._run_salvaged(damage[0].stop, end, loaded)
            size = sum(stretch.stop - stretch.start for stretch in damage)
            said = f"{journal.path} was damaged: {size:,} bytes from byte {damage[0].start:,} on. "
            if self._lost:
                said += (
                    f"That lost {self._lost:,} of the run's ticks, just after "
                    f"{' and '.join(self._holes)}. The rest were run again without them, so "
                    "later fills may differ."
                )
                trading.engine.log.warn(said)
            elif damage[-1].stop == end > loaded:
                last = iso_utc(trading.last_ns) if trading.ticks else "the start"
                said += f"That was its end: any ticks after {last} are lost unless sent again."
            else:
                said += "Every tick was recovered."
            trading.recorder.log(None, "damaged", "", said)
            trading.checkpoint()
        return said

    def _run_stored(self, sound_fills: int) -> int:
        """Run the ticks that the database has, and return how many journal bytes were loaded."""
        trading = self._trading
        with when_free(self._db, lambda: self._on_phase("Waiting for the database")) as connection:
            run = find_run(connection, trading.run.run_id)
            loaded = loaded_bytes(connection, run, self._journal)
            if run.ticks <= trading.ticks:
                return loaded
            trading.feed_progress |= loaded_positions(connection, run)
            from_ns = trading.last_ns + 1 if trading.ticks else run.first_ns
            with ticks_of(connection, run.run_id if run.seen else None, from_ns):
                names = tick_symbols(connection)
                for batch in whole_instants(replay_batches(connection, from_ns, run.last_ns + 1)):
                    self._feed(trading.symbols.adopt(batch, names), stored=True)
            stored = read_table(connection, run.run_id, "fills").select(_FILL)[sound_fills:]
        recorded = [tuple(row.values()) for row in stored.to_pylist()]
        made, kept = (
            [fill for fill in fills if fill[0] <= run.last_ns] for fills in (self._fills, recorded)
        )
        if made[: len(kept)] != kept:
            raise trading.differs(min(fill[0] for fill in made + kept))
        return loaded

    def _run_salvaged(self, start: int, stop: int, loaded: int) -> None:
        """Run the sound frames that follow the damage, except what the database already had."""
        trading, horizon_ns = self._trading, 0
        for frame, end in self._journal.salvage(start, stop):
            if end > loaded:
                trading.recorder.keep_notes(frame)
            if (count := frame.facts.get("run", {}).get("ticks", -1)) < trading.ticks:
                continue
            trading.feed_progress |= frame.facts.get("positions", {})
            horizon_ns = max(horizon_ns, frame.facts.get("clock", {}).get("horizon_ns", 0))
            batch = self._new_ticks(frame)
            count -= len(batch.time_ns) if batch else 0
            if (missing := count - self._lost - trading.ticks) > 0:
                self._holes.append(iso_utc(trading.last_ns) if trading.ticks else "the start")
                self._lost += missing
            if batch:
                trading.recorder.simulated = frame.facts["simulated"]
                trading.simulated |= trading.recorder.simulated
                self._feed(batch)
        trading.run_clock(horizon_ns)

    def _new_ticks(self, frame: Frame) -> TickBatch | None:
        trading = self._trading
        for name, table in frame.tables:
            if name == "ticks":
                batch = trading.symbols.adopt(*table_ticks(table))
                if batch.time_ns[-1] > trading.last_ns:
                    return batch.rows(int(batch.time_ns.searchsorted(trading.last_ns, "right")))
        return None

    def _feed(self, batch: TickBatch, **facts: bool) -> None:
        trading = self._trading
        self._on_phase("Mending the journal")
        if not trading.ticks:
            trading.forget_warm_up()
            self._warm_up(int(batch.time_ns[0]))
        trading.feed(batch)
        for name, table in trading.checkpoint(**facts):
            if name == "fills":
                self._fills += [tuple(row.values()) for row in table.select(_FILL).to_pylist()]
