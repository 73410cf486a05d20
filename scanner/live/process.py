"""What a live run changes in its process, and puts back: signals, threads and the collector."""

import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")
_SWITCH_SECONDS = 0.0002  # Python's own 5 ms is how long a tick would wait for a redraw.


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` on a termination signal, so that the run ends cleanly.

    A further Ctrl-C interrupts at once.
    """
    times: list[float] = []

    def handle(number: int, _: object) -> None:
        times.append(time.monotonic())
        # A parent such as `timeout` passes on a signal that this process has had as well.
        if number == signal.SIGINT and times[-1] - times[0] > 0.5:
            raise KeyboardInterrupt
        stop()

    with ExitStack() as stack:
        for name in _STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            number = getattr(signal, name)
            if name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                stack.callback(signal.signal, number, signal.signal(number, handle))
        yield


@contextmanager
def low_latency_threads() -> Iterator[None]:
    gc.freeze()  # A full collection of the libraries' objects would stop every thread for 0.1 s.
    try:
        with _switching_every(_SWITCH_SECONDS):
            yield
    finally:
        gc.unfreeze()


def ahead_of_other_threads() -> AbstractContextManager[None]:
    """Regain the interpreter's lock at once after numpy or Arrow releases it during a call."""
    return _switching_every(1e-5)


@contextmanager
def _switching_every(seconds: float) -> Iterator[None]:
    usual_seconds = sys.getswitchinterval()
    sys.setswitchinterval(seconds)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_seconds)
