"""Workers on this machine: either this process alone, or several child processes."""

import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

from rates.errors import StirscanError
from scanner.sweeps.trial import Results, Trial, run_trial

DIED = (
    "Its worker died each time it was run. Look for a crash in the strategy, or a lack of memory."
)
ATTEMPTS = 2


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ThisProcess:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Results]]:
        for index, trial in enumerate(trials):
            yield index, run_trial(trial, self._folder)


class Processes:
    """Runs trials in processes, one at a time in each, so that a crash fails the right trial.

    In the standard library's pools, the death of one process fails or hangs every running trial.
    """

    def __init__(self, folder: Path, count: int) -> None:
        self._folder, self._count = folder, count
        self._workers: list[_Worker] = []

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[int, Results]]:
        waiting, deaths = deque(range(len(trials))), Counter[int]()
        busy: dict[_Worker, int] = {}

        def hand_out() -> None:
            while len(self._workers) < min(self._count, len(waiting) + len(busy)):
                self._workers.append(_Worker(self._folder))
            for worker in self._workers:
                if waiting and worker not in busy:
                    busy[worker] = waiting.popleft()
                    with suppress(OSError):  # A worker's death shows when the answer is read.
                        worker.pipe.send(trials[busy[worker]])

        hand_out()
        while busy:
            readable = wait([worker.pipe for worker in busy])
            worker = next(each for each in busy if each.pipe in readable)
            try:
                if (result := worker.pipe.recv()) is None:
                    worker.started = True
                    continue
            except (EOFError, OSError):
                self._workers.remove(worker)
                worker.bury()
                deaths[busy[worker]] += 1
                result = DIED
            index = busy.pop(worker)
            if retry := result is DIED and deaths[index] < ATTEMPTS:
                waiting.appendleft(index)
            hand_out()  # First, so that no worker waits while a result is stored.
            if not retry:
                yield index, result

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()
        for worker in self._workers:
            worker.process.join()
            worker.pipe.close()


class _Worker:
    def __init__(self, folder: Path) -> None:
        # A fork would copy DuckDB's and Arrow's locks without their threads.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, folder), daemon=True)
        self.process.start()
        theirs.close()
        self.started = False

    def bury(self) -> None:
        self.pipe.close()
        self.process.join()
        if not self.started and (self.process.exitcode or 0) > 0:
            raise StirscanError(
                "A worker process could not start. In a script, call sweep under "
                '`if __name__ == "__main__":`, or use one worker.'
            )


def _serve(pipe: Connection, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    os.dup2(2, 1)  # What a strategy prints must not reach the parent's JSON.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            pipe.send(run_trial(pipe.recv(), folder))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
