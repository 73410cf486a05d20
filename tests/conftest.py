import gc
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from hypothesis import settings

from scanner.cli.main import build_app
from tests.processes import Process

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
# No test may find a real key, webhook or proxy in the environment.
UNSET = ("STIRSCAN_DB", "STIRSCAN_WEBHOOK", "DATABENTO_API_KEY", "NO_COLOR", "COLUMNS", "LINES")


def pytest_collection_finish():
    gc.freeze()  # Or every full collection walks all the libraries again.


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which the project may not contain."""
    folder = Path(os.environ.get("STIRSCAN_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("no real data: set STIRSCAN_SHARED to the folder that holds it")
    return folder


def environment():
    inherited = {key: value for key, value in os.environ.items() if key not in UNSET}
    return inherited | {"no_proxy": "*", "TERM": "xterm-256color", "PYTHONUTF8": "1"}


@pytest.fixture(scope="session")
def launcher():
    if not hasattr(os, "fork"):
        pytest.skip("processes are forked, which needs Linux or macOS")
    with subprocess.Popen(
        [sys.executable, "-P", ROOT / "tests/launcher.py"],
        env=environment(),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def ask(**request):
            print(json.dumps(request, default=str), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


@pytest.fixture
def scratch(tmp_path_factory):
    """The temporary folder of the test's processes. One that is killed cannot tidy it."""
    return tmp_path_factory.mktemp("scratch")


@pytest.fixture
def start(launcher, tmp_path, scratch, tmp_path_factory):
    """Start `stirscan` as a process of its own, in the test's folder. `stdin` is a path or text."""
    started, streams = [], tmp_path_factory.mktemp("streams")

    def start(*arguments, stdin="", terminal=None, env=None, file_bytes=None):
        text, out, err = (streams / f"{len(started)}.{name}" for name in ("in", "out", "err"))
        if isinstance(stdin, str):
            text.write_text(stdin)
            stdin = text
        out.touch()
        err.touch()
        pid = launcher(
            arguments=list(map(str, arguments)),
            folder=tmp_path,
            streams=[stdin, terminal or out, err],
            env=environment() | {"TMPDIR": scratch} | (env or {}),
            terminal=terminal,
            file_bytes=file_bytes,
        )
        started.append(Process(launcher, pid, out, err))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()


@pytest.fixture
def stirscan(start, tmp_path):
    """Run the command to its end, and check its exit code.

    With `env` it is the installed script in a new interpreter, whose libraries then see that too.
    """

    def run(*arguments, code=0, env=None, stdin=""):
        if env is None:
            done = start(*arguments, stdin=stdin).wait(code)
            return subprocess.CompletedProcess(arguments, code, done.out, done.err)
        result = subprocess.run(
            [Path(sys.executable).with_name("stirscan"), *map(str, arguments)],
            cwd=tmp_path,
            env=environment() | env,
            input=stdin,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert result.returncode == code, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def app():
    return typer.main.get_command(build_app())


@pytest.fixture
def command(app, tmp_path, monkeypatch, capsys):
    """What a command prints, run in this process and the test's folder. Its errors are raised."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STIRSCAN_DB", raising=False)

    def run(*arguments):
        capsys.readouterr()
        assert not app.main(list(map(str, arguments)), standalone_mode=False)
        return capsys.readouterr().out

    return run


@pytest.fixture
def market(shared, tmp_path):
    """A database of one of the real market files."""
    from scanner import ingest

    def load(name):
        db = tmp_path / "stirscan.duckdb"
        ingest(next((shared / "data" / "market").glob(f"{name}*")), db=db)
        return db

    return load
