"""Signals that stop a command."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_REPEAT_SECONDS = 0.5


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Make signals stop a command as Ctrl-C does, removing scratch files and keeping results."""
    received: list[tuple[int, float]] = []

    def interrupt(number: int, _: object) -> None:
        # A parent such as `timeout` passes on a signal that this process has had as well.
        if not received or time.monotonic() - received[-1][1] > _REPEAT_SECONDS:
            received.append((number, time.monotonic()))
            raise KeyboardInterrupt

    def swallowed(event: Any) -> None:
        """Repeat a stop that Python dropped in a finaliser. Compiling runs many finalisers."""
        if not received:
            sys.__unraisablehook__(event)
        elif event.exc_type is KeyboardInterrupt:
            again = threading.Timer(_REPEAT_SECONDS, _send_again, (received[0][0],))
            again.daemon = True
            again.start()

    sys.unraisablehook = swallowed
    for name in _STOP_SIGNALS:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, interrupt)
    try:
        yield
    except BaseException:
        # Of whatever type: DuckDB turns an interrupt into an error of its own.
        if received:
            sys.exit(128 + received[0][0])
        raise


def _send_again(number: int) -> None:
    if sys.platform == "win32":
        signal.raise_signal(number)  # There, `os.kill` ends the process at once.
    else:
        os.kill(os.getpid(), number)
