"""Random operations on one database, against a plain model of what must be stored.

`make months` does 10,000. They are cheap because the files are tiny, every call is made in this
process, and a connection is left open between them, so that few pay for a checkpoint.

A kill here is a copy of the files as they lie in mid-run, which then takes the place of the
originals. tests/scanner/live/test_kills.py kills real processes.
"""

import os
import random
import shutil
import time
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass, field

import duckdb
import pyarrow as pa
import pytest

import scanner
from rates.ticks import TICK_SCHEMA
from scanner.api.live import LiveOptions, run_live
from storage.paths import journal_path, live_folder
from storage.runs.repeating import ticks_of
from storage.ticks.imports import import_ticks
from storage.ticks.replay import export_batches
from storage.upkeep.removal import RUN_TABLES
from tests.scanner.operation.desk import FLIP

OPERATIONS = int(os.environ.get("STIRSCAN_OPERATIONS", "40"))
A_DATABASE = 250  # Operations, after which another seed starts on an empty one.
START = 1_772_546_400  # 14:00 UTC on 3 March 2026.
SYMBOLS = ("SR3Z2026", "SR3H2027", "SR3M2027")
HEADER = "time,symbol,bid,ask\n"
WEIGHTS = {
    **{"ingest": 28, "revise": 30, "ingest_again": 8, "remove_import": 14, "backtest": 3},
    **{"repeat": 2, "live": 2, "resume": 3, "kill_ingest": 2, "remove_run": 4, "back_up": 1},
    **{"compact": 1, "damage": 2},
}


class Killed(BaseException):
    pass


@dataclass
class ModelRun:
    """`ticks` are the (second, symbol, bid) that it saw, and `imports` those that gave them."""

    ticks: list
    imports: set
    results: object = None  # Once it has finished.
    feed: object = None
    sent: list = field(default_factory=list)


def ask_of(bid):
    return round(bid + 0.005, 3)


def rows_text(ticks):
    return "".join(f"{START + at},{name},{bid},{ask_of(bid)}\n" for at, name, bid in ticks)


class Desk:
    """The database and its model. `values` holds each (import, bid) of a second and a symbol."""

    def __init__(self, folder, seed):
        self.folder, self.chance = folder, random.Random(seed)
        (folder / "home").mkdir()
        self.db, self.strategy = folder / "home/stirscan.duckdb", f"{folder}/flip.py:Flip"
        (folder / "flip.py").write_text(FLIP)
        self.values, self.imports, self.files, self.runs = {}, set(), [], {}
        self.last_run, self.held = 0, None
        self.ingest()

    # The model.

    def current(self):
        return sorted((*key, values[-1][1]) for key, values in self.values.items() if values)

    def store(self, import_id, ticks):
        """Return how many of the ticks are new, repeated and revised."""
        counts = Counter()
        for at, name, bid in ticks:
            values = self.values.setdefault((at, name), [])
            kind = "new" if not values else "repeated" if values[-1][1] == bid else "revised"
            counts[kind] += 1
            if kind != "repeated":
                values.append((import_id, bid))
        self.imports.add(import_id)
        return counts

    def quote(self):
        return round(96.5 + 0.005 * self.chance.randrange(3), 3)

    # What is stored.

    def connection(self):
        if not self.held:
            self.held = duckdb.connect(self.db, config={"autoinstall_known_extensions": False})
            self.held.execute("SET threads = 1")
        return self.held

    def let_go(self):
        if self.held:
            self.held.close()
        self.held = None

    def ticks_of(self, run):
        from_ns = (START + self.runs[run].ticks[0][0]) * 10**9
        with ticks_of(self.connection(), run, from_ns):
            rows = [row for part in export_batches(self.held, from_ns) for row in part.to_pylist()]
        ticks = ((row["time_ns"], row["symbol"], row["bid"]) for row in rows)
        return sorted((time_ns // 10**9 - START, name, bid) for time_ns, name, bid in ticks)

    def results(self):
        """Return a digest of all that each run has in every table, in its order."""
        tables = [name for name in RUN_TABLES if name not in ("live_log", "live_runs")]
        query = " UNION ALL ".join(
            f"SELECT run_id, '{name}', hash(list(t ORDER BY t.rowid)) FROM {name} t GROUP BY 1"
            for name in (*tables, "runs")
        )
        found = {}
        for run, name, digest in self.connection().execute(query).fetchall():
            found.setdefault(run, {})[name] = digest
        return found

    def outcome(self, run):
        query = "SELECT * EXCLUDE (run_id) FROM {} WHERE run_id = {}"
        return [self.connection().sql(query.format(t, run)).fetchall() for t in ("fills", "pnl")]

    def verify_ticks(self):
        query = (
            f"SELECT time_ns // 1000000000 - {START}, symbol, bid FROM {{}} "
            "JOIN instruments USING (instrument) ORDER BY ALL"
        )
        assert self.connection().execute(query.format("ticks")).fetchall() == self.current()
        kept = sorted((*key, bid) for key, values in self.values.items() for _, bid in values[:-1])
        assert self.held.execute(query.format("earlier_ticks")).fetchall() == kept

    def verify_runs(self):
        """This costs more, so it is done now and then, and before a run is resumed or removed."""
        found = self.results()
        assert found.keys() == self.runs.keys()
        for run_id, run in self.runs.items():
            assert run.results in (None, found[run_id]), f"Run {run_id} has changed."

    # The operations. One that has nothing to work on returns False, and is not counted.

    def load(self, ticks):
        """Store some ticks. Reading a file costs most, so only one time in eight is there one."""
        if self.imports and self.chance.randrange(8):
            rows = [
                {"time_ns": (START + at) * 10**9, "symbol": name, "bid": bid, "ask": ask_of(bid)}
                for at, name, bid in ticks
            ]
            batch = pa.RecordBatch.from_pylist(rows, TICK_SCHEMA)
            result = import_ticks(self.connection(), "ticks", [batch], simulated=False)
            counts = self.store(result.import_id, ticks)
        else:
            (path := self.folder / "ticks.csv").write_text(HEADER + rows_text(ticks))
            result = scanner.ingest(path, db=self.db)
            counts = self.store(int(result.files["import"][0]), ticks)
            assert len(result.revisions) == result.revised
        assert result.added == counts["new"] + counts["revised"]
        assert (result.duplicates, result.revised) == (counts["repeated"], counts["revised"])
        self.files.append(ticks)

    def some_ticks(self, first):
        keys = [(at, name) for at in range(first, first + 4) for name in SYMBOLS]
        return [(*key, self.quote()) for key in sorted(self.chance.sample(keys, 8))]

    def ingest(self):
        self.load(self.some_ticks(self.chance.randrange(40)))

    def revise(self):
        if not (ticks := self.current()):
            return False
        chosen = self.chance.sample(ticks, min(len(ticks), 3))
        return self.load([(at, name, self.quote()) for at, name, _ in sorted(chosen)])

    def ingest_again(self):
        self.load(self.chance.choice(self.files))

    def kill_ingest(self):
        def die(_):
            self.photograph()
            raise Killed

        (path := self.folder / "ticks.csv").write_text(HEADER + rows_text(self.some_ticks(10)))
        with pytest.raises(Killed):
            scanner.ingest([path, path], db=self.db, on_progress=lambda p: p.share > 0.5 and die(p))
        self.go_back()

    def remove_import(self):
        if not self.imports:
            return False
        doomed = self.chance.choice(sorted(self.imports))
        scanner.remove_import(doomed, db=self.db)
        self.imports.remove(doomed)
        for values in self.values.values():
            values[:] = [each for each in values if each[0] != doomed]
        return None

    def backtest(self):
        if not self.current():
            return False
        run = scanner.backtest(self.strategy, db=self.db, record="none").run
        return self.add_run(run.run_id, ModelRun(self.current(), set(self.imports)), finished=True)

    def add_run(self, run_id, run, *, finished):
        assert run_id in self.runs or run_id == self.last_run + 1
        self.runs[run_id], self.last_run = run, max(run_id, self.last_run)
        run.results = self.results()[run_id] if finished else None

    def repeat(self):
        """A finished run still has its ticks, and they give its fills and P&L again."""
        if not (finished := [each for each, run in self.runs.items() if run.results]):
            return False
        run = self.runs[run_id := self.chance.choice(finished)]
        first, last = (f"2026-03-03T14:{at // 60:02}:{at % 60:02}Z" for at in _span(run.ticks))
        try:
            again = scanner.backtest(
                self.strategy, db=self.db, record="none", ticks_of=run_id, start=first, end=last
            )
        except scanner.DataError as error:
            assert "has been removed" in str(error)
            assert run.imports - self.imports
            return None
        self.last_run = again.run.run_id
        assert again.run.ticks == len(run.ticks)
        assert self.outcome(self.last_run) == self.outcome(run_id)
        scanner.remove_runs(self.last_run, db=self.db, keep_space=True)
        return None

    def live(self):
        run = ModelRun([], set(), feed=self.folder / f"feed-{self.last_run + 1}.csv")
        run.feed.write_text(HEADER)
        self.follow(self.last_run + 1, run, LiveOptions([f"tail:{run.feed}"], warm_up="0"))

    def resume(self):
        if not (live := [each for each, run in self.runs.items() if run.feed]):
            return False
        run_id = self.chance.choice(live)
        return self.follow(run_id, self.runs[run_id], LiveOptions(resume=run_id, warm_up="0"))

    def follow(self, run_id, run, options, *, sends=True):
        """Add rows to a run's file, and run it until it is stopped or killed."""
        if options.resume:
            self.verify_runs()
        if sends:
            ticks = self.some_ticks(run.sent[-1][0] + 1 if run.sent else self.chance.randrange(40))
            with run.feed.open("a") as file:
                file.write(rows_text(ticks))
            run.sent += ticks
        kills = sends and self.chance.random() < 0.4
        enough = len(run.sent) - kills * self.chance.choice([0, 8])
        checkpoints, deadline = self.chance.random() < 0.5, time.monotonic() + 600

        def watch(session):
            assert time.monotonic() < deadline, "The rows never came."
            if session.trading.ticks < enough or session.phase.startswith(("Reb", "Mend")):
                return
            if not kills:
                session.stop()
                return
            if checkpoints:
                session._checkpoint()
            session.flusher.stop()
            self.photograph()
            raise Killed

        strategies = [] if options.resume else [self.strategy]
        values = {} if options.resume else {"record": "none"}
        with pytest.raises(Killed) if kills else nullcontext():
            outcome = run_live(strategies, values, self.db, options, nullcontext(watch))
            assert outcome.result.run.ticks == len(run.sent)
            assert not outcome.feeds[["malformed", "late", "backlog"]].any(axis=None)
        if kills:
            self.go_back()
        self.take_in(run_id, run)
        self.add_run(run_id, run, finished=not kills)
        if not kills:
            assert self.ticks_of(run_id) == run.ticks == sorted(run.sent)

    def take_in(self, run_id, run):
        """Add to the model those of a live run's rows that the database says it has stored."""
        query = "SELECT ticks, import_id FROM runs JOIN live_runs USING (run_id) WHERE run_id = ?"
        ((count, import_id),) = self.connection().execute(query, [run_id]).fetchall()
        assert count >= len(run.ticks)
        if new := run.sent[len(run.ticks) : count]:
            self.store(import_id, new)
        run.ticks = run.sent[:count]

    def damage(self):
        """One bad byte in a finished run's journal is found, and mended with the same results."""
        if not (live := [each for each, run in self.runs.items() if run.feed and run.results]):
            return False
        path = journal_path(self.db, run_id := self.chance.choice(live))
        data, before = bytearray(path.read_bytes()), self.outcome(run_id)
        # The run's settings are at its start twice, so the first copy is spared.
        data[self.chance.randrange(24 + int.from_bytes(data[4:12], "little"), len(data))] ^= 0x10
        path.write_bytes(data)
        self.follow(run_id, self.runs[run_id], LiveOptions(resume=run_id, warm_up="0"), sends=False)
        assert path.read_bytes().startswith(data)
        assert self.outcome(run_id) == before
        return None

    def remove_run(self):
        if not self.runs:
            return False
        self.verify_runs()
        run = self.runs[run_id := self.chance.choice(sorted(self.runs))]
        if run.feed and not run.results:  # Its journal may hold more than the model knows of.
            self.follow(run_id, run, LiveOptions(resume=run_id, warm_up="0"), sends=False)
        assert scanner.remove_runs(run_id, db=self.db, keep_space=True).runs == (run_id,)
        assert not list(live_folder(self.db).glob(f"run-{run_id}.*"))
        del self.runs[run_id]
        return None

    def compact(self):
        self.let_go()
        sizes = scanner.compact(db=self.db)
        assert self.db.stat().st_size == sizes.bytes_after <= sizes.bytes_before

    def back_up(self):
        """The backup is sound, and the work goes on in it."""
        (self.folder / "copy").mkdir()
        copy = scanner.backup(self.folder / "copy" / self.db.name, db=self.db).file
        assert scanner.check(db=copy).sound
        self.go_back()

    def photograph(self):
        shutil.copytree(self.db.parent, self.folder / "copy")

    def go_back(self):
        self.let_go()
        shutil.rmtree(self.db.parent)
        (self.folder / "copy").rename(self.db.parent)


def _span(ticks):
    return min(ticks)[0], max(ticks)[0]


@pytest.mark.parametrize("seed", range(-(-OPERATIONS // A_DATABASE)))
def test_no_order_of_operations_loses_a_tick_or_changes_a_finished_run(tmp_path, seed):
    desk, done = Desk(tmp_path, seed), Counter()
    try:
        while done.total() < min(OPERATIONS, A_DATABASE) or len(done) < len(WEIGHTS):
            # Late on, any that is yet to be done is favoured, so that a short test has them all.
            undone = WEIGHTS.keys() - done.keys() if done.total() > 12 else set()
            undone |= {"live"} if undone & {"resume", "damage"} else set()
            weights = [200 if name in undone else WEIGHTS[name] for name in WEIGHTS]
            (name,) = desk.chance.choices(list(WEIGHTS), weights)
            print(done.total(), name)
            if getattr(desk, name)() is not False:
                done[name] += 1
                desk.verify_ticks()
                if done.total() % 10 == 0:
                    desk.verify_runs()
        desk.verify_runs()
    finally:
        desk.let_go()
    print("done", dict(done))
