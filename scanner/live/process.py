"""What a live run changes in its process, and puts back: signals, threads and the collector."""

import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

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
    usual_seconds = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # A full collection of the libraries' objects would stop every thread for 0.1 s.
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual_seconds)


@contextmanager
def ahead_of_other_threads() -> Iterator[None]:
    """Take the interpreter back at once after each call into numpy or Arrow, which lets it go."""
    usual_seconds = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_seconds)
