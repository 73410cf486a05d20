"""Keys as they are pressed, with the terminal put back afterwards."""

import os
import re
import select
import termios
import threading
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_KEY = re.compile(rb"\x1b[\[O][0-9;]*[@-~]|.", re.DOTALL)
_NAMES = {"C": "right", "D": "left", "Z": "left", "A": "up", "B": "down"}


@contextmanager
def reading_keys(press: Callable[[str], None]) -> Iterator[None]:
    """Call `press` on another thread for each key, read from /dev/tty or else standard input."""
    descriptor = _keyboard()
    if descriptor is None:
        yield
        return
    usual, done = termios.tcgetattr(descriptor), threading.Event()
    thread = threading.Thread(target=_read, args=(descriptor, press, done), daemon=True)
    try:
        tty.setcbreak(descriptor, termios.TCSANOW)
        modes = termios.tcgetattr(descriptor)
        # Ctrl-Z or Ctrl-S would stop the monitoring, and leave a screen that looks alive.
        modes[tty.IFLAG] &= ~termios.IXON
        modes[tty.CC][termios.VSUSP] = bytes([os.fpathconf(descriptor, "PC_VDISABLE")])
        termios.tcsetattr(descriptor, termios.TCSANOW, modes)
        thread.start()
        yield
    finally:
        done.set()
        if thread.is_alive():
            thread.join()
        with suppress(termios.error):  # The terminal may be gone.
            termios.tcsetattr(descriptor, termios.TCSANOW, usual)
        os.close(descriptor)


def _keyboard() -> int | None:
    flags = os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK
    try:
        descriptor = os.open("/dev/tty", flags)
    except OSError:
        with suppress(OSError):
            return os.open(os.ttyname(0), flags)
        return None
    if os.tcgetpgrp(descriptor) == os.getpgrp():
        return descriptor
    os.close(descriptor)  # A background job that touches the terminal is stopped.
    return None


def _read(descriptor: int, press: Callable[[str], None], done: threading.Event) -> None:
    with suppress(OSError):
        while not done.is_set():
            if select.select([descriptor], [], [], 0.1)[0]:
                try:
                    typed = os.read(descriptor, 256)
                except BlockingIOError:  # Ctrl-C has just thrown away what was typed.
                    continue
                if not typed:
                    return
                for key in _KEY.findall(typed):
                    text = key.decode("latin-1")
                    press(_NAMES.get(text[-1], "") if len(text) > 1 else text)
