"""Workers on a Dask cluster, which need share no files with this machine.

A worker that lacks the ticks says so and is sent them, a file at a time. That serves one that
joins late or was restarted just as it serves the first, and keeps every process's memory flat.
"""

import shutil
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Client, Future, KilledWorker, get_worker

from feeds.table_file import whole_file
from rates.errors import StirscanError
from scanner.sweeps.processes import DIED
from scanner.sweeps.tick_copy import TickCopy
from scanner.sweeps.trial import Result, Trial, run_trial
from scanner.version import code_version

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_SAME_RELEASE = "Install the same stirscan on the scheduler and every worker, and restart them."


class _Lacking(NamedTuple):
    worker: str


class Cluster:
    def __init__(self, address: str, folder: Path, tell: Callable[[str], None]) -> None:
        self._address, self._folder, self._tell = address, folder, tell
        self._name = f"stirscan-{uuid.uuid4().hex}"
        try:
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise StirscanError(
                f"Cannot reach a Dask scheduler at {address}. Check the address, which is like "
                "tcp://127.0.0.1:8786, and that `dask scheduler` is running."
            ) from error

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Result]]:
        try:
            yield from self._run(trials)
        except (OSError, CancelledError) as error:
            raise self._lost() from error

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone, and its scratch files with it.
            if self._client.status == "running":
                self._client.run(_remove, self._name, on_error="ignore")
        self._client.close()

    def _run(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Result]]:
        waiting, running = deque(range(len(trials))), dict[Future[Any], int]()
        woken = threading.Event()
        while waiting or running:
            # No more than can run at once: Dask blames a death on all that its worker held.
            threads = self._threads()
            while waiting and len(running) < threads:
                index = waiting.popleft()
                future = self._client.submit(_run_there, trials[index], self._name, pure=False)
                future.add_done_callback(lambda _: woken.set())
                running[future] = index
            woken.wait(1.0)  # And no longer, to notice workers that come and go.
            woken.clear()
            for future in [each for each in running if each.done()]:
                index, result = running.pop(future), self._result(future)
                if isinstance(result, _Lacking):
                    self._supply(result.worker, trials[index].ticks)
                    waiting.appendleft(index)
                else:
                    yield index, result

    def _result(self, future: "Future[Any]") -> Result | _Lacking:
        try:
            result: Result | _Lacking = future.result()
        except KilledWorker:
            return DIED
        except (OSError, CancelledError):
            raise
        except Exception as error:  # A trial catches its own, so this is the cluster's.
            reason = str(error.__cause__ or error).strip().splitlines() or [repr(error)]
            raise StirscanError(
                f"The cluster cannot run stirscan: {reason[0].rstrip('.')}. {_SAME_RELEASE}"
            ) from error
        return result

    def _threads(self) -> int:
        """Waits while there are none."""
        since, told = time.monotonic(), False
        while True:
            if self._client.status != "running":
                raise self._lost()
            if threads := sum(self._client.nthreads().values()):
                return int(threads)
            if time.monotonic() - since > NO_WORKER_SECONDS:
                raise StirscanError(
                    f"The scheduler at {self._address} has no workers. Start some with "
                    "`dask worker`, and repeat the command to go on."
                )
            if not told:
                self._tell(f"Waiting for a worker to join {self._address}.")
                told = True
            time.sleep(0.2)

    def _supply(self, worker: str, ticks: TickCopy) -> None:
        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            return self._client.run(function, *arguments, workers=[worker])[worker]

        # If the worker dies meanwhile, whichever gets the trial next will ask again.
        with suppress(OSError, KeyError):
            if (theirs := call(code_version)) != code_version():
                raise StirscanError(
                    f"The worker {worker} has stirscan {theirs}, and this is {code_version()}. "
                    + _SAME_RELEASE
                )
            for name in call(_lacking, self._name, ticks):
                call(_receive, self._name, name, (self._folder / name).read_bytes())

    def _lost(self) -> StirscanError:
        return StirscanError(
            f"Lost the Dask scheduler at {self._address}. Repeat the command to go on."
        )


# The rest runs on a worker. Dask fills in an argument named `dask_worker`.


def _run_there(trial: Trial, name: str) -> Result | _Lacking:
    worker = get_worker()
    if _lacking(name, trial.ticks, worker):
        return _Lacking(worker.address)
    return run_trial(trial, Path(worker.local_directory, name))


def _lacking(name: str, ticks: TickCopy, dask_worker: Any) -> list[str]:
    return ticks.lacking(Path(dask_worker.local_directory, name))


def _receive(name: str, file_name: str, content: bytes, dask_worker: Any) -> None:
    folder = Path(dask_worker.local_directory, name)
    with suppress(OSError):  # Writing the file says what is wrong.
        folder.mkdir()
    with whole_file(folder / file_name) as file:
        file.write(content)


def _remove(name: str, dask_worker: Any) -> None:
    shutil.rmtree(Path(dask_worker.local_directory, name), ignore_errors=True)
