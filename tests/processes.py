"""Waiting for things, and for other processes."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.01)
    return found


@contextmanager
def held_elsewhere(db):
    """Another process has the database open."""
    hold = f"import duckdb; held = duckdb.connect({str(db)!r}); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold], **pipes) as holder:
        holder.stdout.readline()
        try:
            yield
        finally:
            holder.communicate(b"\n")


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
