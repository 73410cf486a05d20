"""A file as a live feed, read as `ingest` reads it so that the replay matches a backtest."""

import time
from contextlib import ExitStack
from pathlib import Path

from feeds.live.feed import Feed
from feeds.live.had_rows import as_batch, as_rows
from feeds.reader import read
from feeds.reading.import_stats import Reject
from feeds.reading.options import ReadOptions
from feeds.sources.locate import locate
from rates.errors import DataError
from scanner.engine.instants import whole_instants
from storage.database import open_database
from storage.scratch import scratch_folder
from storage.ticks.imports import import_ticks
from storage.ticks.replay import replay_batches, tick_span, tick_symbols


class ReplayFeed(Feed):
    paced = True

    def __init__(self, spec: str, label: str, path: Path) -> None:
        super().__init__(spec, label)
        self._path = path
        self._open = ExitStack()

    def load(self) -> None:
        """Read the file and sort its ticks in a scratch database.

        The database is unlinked once it is open, so that a crash leaves no file behind.
        """
        with scratch_folder() as scratch:
            sources = locate(self._path, scratch)
            with open_database(scratch / "replay.duckdb", create=True) as connection:
                for source in sources:
                    for account, batches in read(source, ReadOptions(), scratch, self._bad_row):
                        import_ticks(connection, account.name, batches, simulated=False)
                        self.notes.extend(("warning", text) for text in account.warnings)
                span = tick_span(connection)
            if not span.ticks:
                raise DataError(f"{self._path} holds no ticks. `stirscan ingest` can say why.")
            self.simulated = span.simulated
            self._connection = self._open.enter_context(open_database(scratch / "replay.duckdb"))

    def close(self) -> None:
        super().close()
        self._open.close()

    def read(self) -> None:
        self.health.state, self.catching_up = "open", False
        names = tick_symbols(self._connection)
        for batch in whole_instants(replay_batches(self._connection, self.skip_through_ns + 1)):
            if self.stopping.is_set():
                return
            self.health.heard_at = time.monotonic()
            batch = self.symbols.adopt(batch, names)
            # The file may have gained rows at or just before the stamp that the run had reached.
            count = int(batch.time_ns.searchsorted(self.had.latest_ns, "right"))
            if new := [row for row in as_rows(batch.rows(0, count)) if not self.had.holds(row)]:
                self.post(as_batch(new), more=True)
            if count < len(batch.time_ns):
                self.post(batch.rows(count), more=True)

    def _bad_row(self, reject: Reject) -> None:
        self.reject("malformed", f"{reject.unit.capitalize()} {reject.line}: {reject.detail}.")
