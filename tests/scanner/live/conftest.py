import json
import os
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pytest

import scanner
from tests.scanner.live.rigging import STRATEGIES, LineServer, tables, until

# No test may find a real key, webhook or proxy in the environment.
UNSET = ("STIRSCAN_DB", "STIRSCAN_WEBHOOK", "DATABENTO_API_KEY", "NO_COLOR", "COLUMNS", "LINES")


class Market(NamedTuple):
    file: Path
    header: bytes
    rows: list[bytes]
    backtest: dict


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """A simulated day, and all that its backtest stores."""
    folder = tmp_path_factory.mktemp("market")
    file, db = folder / "ticks.csv", folder / "backtest.duckdb"
    scanner.simulate(file, world="dislocated", days=1, ticks=12_000, quarterlies=4, seed=1)
    scanner.ingest(file, db=db)
    scanner.backtest(STRATEGIES, db=db)
    header, *rows = file.read_bytes().splitlines(keepends=True)
    stored = tables(db)
    assert len({fill[1] for fill in stored["fills"]}) == 3
    return Market(file, header, rows, stored)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def db(tmp_path):
    return tmp_path / "stirscan.duckdb"


@pytest.fixture
def server():
    server = LineServer()
    with server.socket:
        yield server


@pytest.fixture(scope="session")
def launcher():
    env = {key: value for key, value in os.environ.items() if key not in UNSET}
    with subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("launcher.py")],
        env=env | {"no_proxy": "*", "TERM": "xterm-256color", "PYTHONUTF8": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def ask(**request):
            print(json.dumps(request, default=str), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


class Process:
    def __init__(self, ask, pid, out, err):
        self._ask, self.pid, self._out, self._err, self._code = ask, pid, out, err, None

    out = property(lambda self: self._out.read_text())
    err = property(lambda self: self._err.read_text())

    def poll(self):
        if self._code is None:
            self._code = self._ask(pid=self.pid)
        return self._code

    def wait(self, code=0):
        until(lambda: self.poll() is not None)
        assert self._code == code, self.err
        assert "Traceback" not in self.err
        return self

    def send(self, number):
        assert self.poll() is None, self.err
        os.kill(self.pid, number)
        return self

    def kill(self):
        return self.send(signal.SIGKILL).wait(-signal.SIGKILL)

    def json(self):
        return json.loads(self.wait().out)


@pytest.fixture
def start(launcher, tmp_path):
    """Start `stirscan` as a process of its own, in the test's folder."""
    started, numbers = [], count()

    def start(*arguments, stdin=os.devnull, stdout=None, terminal=None, env=None, file_bytes=None):
        number = next(numbers)
        out, err = (tmp_path / f"{number}.{name}" for name in ("out", "err"))
        out.touch()
        err.touch()
        pid = launcher(
            arguments=list(map(str, arguments)),
            folder=tmp_path,
            streams=[stdin, terminal or stdout or out, err],
            env=env or {},
            terminal=terminal,
            file_bytes=file_bytes,
        )
        started.append(Process(launcher, pid, out, err))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
