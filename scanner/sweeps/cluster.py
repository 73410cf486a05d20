"""Workers on a Dask cluster, which need share no files with this machine.

Each worker is sent the ticks when it joins, a file at a time. Each trial is tied to one worker,
because Dask would pass a trial that crashes its process on to crash several more.
"""

import shutil
import threading
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker
from distributed.comm.addressing import get_address_host_port

from feeds.table_file import whole_file
from rates.errors import StirscanError, UsageError
from scanner.sweeps.processes import ATTEMPTS, DIED
from scanner.sweeps.tick_copy import TickCopy
from scanner.sweeps.trial import Results, Trial, run_trial
from scanner.version import code_version

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 0.5  # To notice workers that come and go.
_FETCH_SECONDS = 10.0
_SAME_RELEASE = "Install the same stirscan on the scheduler and every worker, and restart them."


class Cluster:
    def __init__(self, address: str, folder: Path, tell: Callable[[str], None]) -> None:
        self._address, self._folder, self._tell = address, folder, tell
        self._name = f"stirscan-{uuid.uuid4().hex}"
        self._supplied: set[str] = set()
        self._unreached = Counter[str]()
        self._alone_since: float | None = None
        try:
            # Left to the client, a malformed address gives a long wait and a traceback.
            get_address_host_port(address)
        except (ValueError, NotImplementedError) as error:
            raise UsageError(
                f"--scheduler takes an address such as tcp://127.0.0.1:8786, not {address!r}."
            ) from error
        try:
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, RuntimeError) as error:
            raise StirscanError(
                f"Cannot reach a Dask scheduler at {address}. Check the address, and that "
                "`dask scheduler` is running."
            ) from error

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Results]]:
        try:
            yield from self._run(trials)
        except (OSError, CancelledError) as error:
            raise self._lost() from error

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone, and its scratch files with it.
            if self._client.status == "running":
                self._client.run(_remove, self._name, on_error="ignore")
        self._client.close()

    def _run(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Results]]:
        waiting, deaths = deque(range(len(trials))), Counter[int]()
        running: dict[Future[Any], tuple[int, str]] = {}
        woken = threading.Event()
        while waiting or running:
            threads, finished = self._threads(), []
            for future, (index, worker) in list(running.items()):
                result = self._result(future)
                if result is None and worker in threads:
                    continue
                del running[future]
                if result is None or result == DIED:
                    future.cancel()
                    self._supplied.discard(worker)
                    deaths[index] += 1
                    if deaths[index] < ATTEMPTS:
                        waiting.appendleft(index)
                        continue
                finished.append((index, DIED if result is None else result))
            free = Counter(threads) - Counter(worker for _, worker in running.values())
            for worker in free.elements():
                if waiting and self._supply(worker, trials[0].ticks):
                    index = waiting.popleft()
                    future = self._client.submit(
                        _run_there, trials[index], self._name, workers=[worker], pure=False
                    )
                    future.add_done_callback(lambda _: woken.set())
                    running[future] = index, worker
            yield from finished
            if waiting or running:
                self._mind_absence(bool(threads))
                woken.wait(_POLL_SECONDS)
                woken.clear()

    def _result(self, future: "Future[Any]") -> Results | None:
        try:
            result: Results | None = future.result(_FETCH_SECONDS) if future.done() else None
        except TimeoutError:  # The trial's worker left before the result was fetched.
            return None
        except KilledWorker:
            return DIED
        except (OSError, CancelledError):
            raise
        except Exception as error:  # A trial catches its own errors, so the cluster failed.
            raise _unusable(error) from error
        return result

    def _threads(self) -> dict[str, int]:
        if self._client.status != "running":
            raise self._lost()
        return dict(self._client.nthreads())

    def _mind_absence(self, has_workers: bool) -> None:
        if has_workers:
            self._alone_since = None
        elif self._alone_since is None:
            self._alone_since = time.monotonic()
            self._tell(f"Waiting for a worker to join {self._address}.")
        elif time.monotonic() - self._alone_since > NO_WORKER_SECONDS:
            raise StirscanError(
                f"The scheduler at {self._address} has no workers. Start some with "
                "`dask worker`, and repeat the command to go on."
            )

    def _supply(self, worker: str, ticks: TickCopy) -> bool:
        """Send a worker any ticks that it lacks, and return False if the worker has gone."""

        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            return self._client.run(function, *arguments, workers=[worker])[worker]

        if worker in self._supplied:
            return True
        try:
            if (theirs := call(code_version)) != code_version():
                raise StirscanError(
                    f"The worker {worker} has stirscan {theirs}, and this is {code_version()}. "
                    + _SAME_RELEASE
                )
            for name in call(_lacking, self._name, ticks):
                call(_receive, self._name, name, (self._folder / name).read_bytes())
        except (OSError, KeyError) as error:
            self._unreached[worker] += 1
            if self._unreached[worker] > ATTEMPTS:
                raise StirscanError(f"Cannot send the ticks to {worker}: {error}") from error
            return False
        except (ImportError, AttributeError) as error:
            raise _unusable(error) from error
        self._supplied.add(worker)
        return True

    def _lost(self) -> StirscanError:
        return StirscanError(
            f"Lost the Dask scheduler at {self._address}. Repeat the command to go on."
        )


def _unusable(error: Exception) -> StirscanError:
    reason = str(error.__cause__ or error).strip().splitlines() or [repr(error)]
    return StirscanError(
        f"The cluster cannot run stirscan: {reason[0].rstrip('.')}. {_SAME_RELEASE}"
    )


# The rest runs on a worker. Dask fills in an argument named `dask_worker`.


def _run_there(trial: Trial, name: str) -> Results:
    worker = get_worker()
    if _lacking(name, trial.ticks, worker):
        return DIED  # The worker died, and was restarted at the same address.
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
