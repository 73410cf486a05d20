"""A live run as it goes: a full screen on a terminal, and plain lines in a pipe.

The engine's thread only takes a picture. Another thread draws the picture, so that a slow terminal
or an unread pipe cannot hold up a tick.
"""

import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from rich.console import Console
from rich.live import Live

from rates.dates.instants import to_datetime
from scanner.live.live_pnl import Figures, LivePnl
from scanner.live.session import Session
from scanner.views.console import can_redraw, printable
from scanner.views.live_screen import PAGES, Screen
from scanner.views.tables import number

_LINE_SECONDS = 5.0
_VALUE_SECONDS = 0.7
_MOST_LINES = 2000


@contextmanager
def watching(console: Console, *, screen: bool = True) -> Iterator[Callable[[Session], None]]:
    with ExitStack() as stack:
        if screen and can_redraw(console):
            yield _Terminal(console, stack)
        else:
            yield _LiveLines(console, stack)


class _MonitorThread:
    """Runs tasks on a thread of its own, and drops a task if the queue is full."""

    def __init__(self, room: int) -> None:
        self._tasks: queue.Queue[Callable[[], None]] = queue.Queue(room)
        self._closing = threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="stirscan-view", daemon=True)
        self._thread.start()

    @property
    def idle(self) -> bool:
        return not self._tasks.unfinished_tasks

    def offer(self, task: Callable[[], None]) -> None:
        if self._error:
            raise self._error
        with suppress(queue.Full):
            self._tasks.put_nowait(task)

    def close(self) -> None:
        self._closing.set()
        with suppress(queue.Full):
            self._tasks.put_nowait(lambda: None)
        self._thread.join()

    def _work(self) -> None:
        while not (self._closing.is_set() and self._tasks.empty()):
            with suppress(queue.Empty):
                task = self._tasks.get(timeout=0.5)
                try:
                    with suppress(OSError):  # The terminal has gone. Under nohup the run goes on.
                        task()
                except Exception as error:
                    self._error = error
                self._tasks.task_done()


class _View:
    def __init__(self, console: Console, stack: ExitStack, room: int) -> None:
        self._console = console
        self._worker = _MonitorThread(room)
        stack.callback(self._worker.close)
        self._marks: LivePnl | None = None
        self._fills, self._valued_at = 0, 0.0
        self.figures: Figures = {}

    def _valuing(self, session: Session) -> Callable[[], None]:
        """Return the task that brings `figures` up to date, if an update is due."""
        engine = session.trading.engine
        fills, now = engine.log.counts.get("fills", 0), time.monotonic()
        if session.phase or (fills == self._fills and now < self._valued_at + _VALUE_SECONDS):
            return lambda: None
        self._fills, self._valued_at = fills, now
        if self._marks is None or self._marks.engine is not engine:
            self._marks = LivePnl(engine)
        value = self._marks.prepare()
        return lambda: setattr(self, "figures", value())


class _LiveLines(_View):
    def __init__(self, console: Console, stack: ExitStack) -> None:
        super().__init__(console, stack, _MOST_LINES)
        self._file, self._told, self._line_at = console.file, 0, 0.0
        self._session: Session | None = None
        stack.callback(self._tell_news)

    def __call__(self, session: Session) -> None:
        trading = session.trading
        if not self._session:
            self._session = session
            feeds = ", ".join(feed.label for feed in session.plan.feeds)
            self._say(f"Run {trading.run.run_id}: paper trading on {feeds}. Ctrl-C ends it.")
            self._line_at = time.monotonic() + 1.0
        self._tell_news()
        if time.monotonic() >= self._line_at:
            self._line_at = time.monotonic() + _LINE_SECONDS
            self._worker.offer(self._valuing(session))
            ticks = f"{trading.ticks:,} {'simulated ' * trading.simulated}ticks"
            start = session.phase or _time(session.now_ns) + ticks
            self._worker.offer(partial(self._write_status, start))

    def _tell_news(self) -> None:
        if session := self._session:
            fresh, self._told = session.dispatcher.told - self._told, session.dispatcher.told
            for alert in list(session.dispatcher.recent)[-fresh:] if fresh else ():
                self._say(f"{_time(alert.time_ns)}{alert.kind}  {alert.text}")

    def _say(self, line: str) -> None:
        self._worker.offer(partial(self._write, line))

    def _write_status(self, start: str) -> None:
        figures = (f"{name} {number(own['pnl'], 0)}" for name, own in self.figures.items())
        self._write("  ".join([start, *figures]))

    def _write(self, line: str) -> None:
        try:
            self._file.write(printable(line) + "\n")
            self._file.flush()
        except BrokenPipeError:  # The reader, such as `head`, has what it wanted.
            assert self._session
            self._session.stop()


class _Terminal(_View):
    def __init__(self, console: Console, stack: ExitStack) -> None:
        self._live = Live(console=console, screen=True, auto_refresh=False)
        self._keys = ExitStack()
        stack.callback(self._keys.close)
        stack.callback(self._leave_screen)
        super().__init__(console, stack, 1)
        self._screen: Screen | None = None

    def __call__(self, session: Session) -> None:
        if self._screen is None:
            from scanner.views.live_keys import reading_keys  # Not every system has termios.

            self._screen = Screen(session)
            self._keys.enter_context(reading_keys(partial(self._post_key, session)))
            self._live.start()
        if self._worker.idle:
            picture = self._screen.picture(*self._console.size, self.figures)
            valuing, screen = self._valuing(session), self._screen

            def draw() -> None:
                self._live.update(picture, refresh=True)
                before = self.figures
                valuing()
                if PAGES[screen.page] == "Book" and self._marks and self.figures is not before:
                    screen.book = self._marks.book()

            self._worker.offer(draw)

    def _leave_screen(self) -> None:
        with suppress(OSError):
            self._live.stop()

    def _post_key(self, session: Session, key: str) -> None:
        if key in ("q", "Q"):
            session.stop()
        else:
            session.post(partial(self._press, session, key))

    def _press(self, session: Session, key: str) -> None:
        screen, pace = self._screen, session.merge.pace
        assert screen
        if key in ("\t", "right", "left"):
            screen.page = (screen.page + (-1 if key == "left" else 1)) % len(PAGES)
        elif key in [str(page + 1) for page in range(len(PAGES))]:
            screen.turn += screen.page == int(key) - 1
            screen.page = int(key) - 1
        elif key in (" ", "p"):
            pace.toggle()
        elif key in ("+", "=", "up"):
            pace.faster()
        elif key in ("-", "_", "down"):
            pace.slower()
        session.look_soon()


def _time(time_ns: int | None) -> str:
    return "" if time_ns is None else f"{to_datetime(time_ns):%Y-%m-%d %H:%M:%S}  "
