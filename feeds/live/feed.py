"""What every live feed does: read on a thread of its own, and post whole instants in order."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from feeds.live.had_rows import HadRows
from feeds.live.symbols import Symbols
from rates.dates.instants import SECOND_NS
from rates.ticks import TickBatch

BEFORE_ALL_NS, AFTER_ALL_NS = -(2**62), 2**63 - 1
TOLERANCE_NS = 5 * SECOND_NS  # A tick that is later than this is left out.
MOST_WAITING_TICKS = 200_000
MOST_WAITING_PACKETS = 4096
_MOST_WAITING_NOTES = 500

State = Literal["connecting", "open", "down", "ended"]
NoteKind = Literal["malformed", "late", "down", "gap", "rotated", "warning"]


class Packet(NamedTuple):
    """Carries a feed's message to the session: ticks, the feed's end, or an error.

    While `more` is true, the feed has ticks on the way, and the other feeds must wait.
    """

    feed: "Feed"
    ticks: TickBatch | None
    more: bool
    ended: bool = False
    error: Exception | None = None


@dataclass
class Health:
    """Holds a feed's connection state and its counts of rows.

    `heard_at` is on the monotonic clock. `moved` counts the ticks that came a little late and were
    kept. `repeated` counts the rows, sent after a resume, that the run already had or was long
    past.
    """

    heard_at: float
    state: State = "connecting"
    received: int = 0
    lag_ns: int | None = None  # From the latest tick's stamp to its arrival.
    malformed: int = 0
    late: int = 0
    moved: int = 0
    repeated: int = 0
    outages: int = 0


class Feed(ABC):
    """Reads live ticks on its own thread, and posts them as packets.

    A feed whose backlog is full stops reading, which holds up its sender and loses nothing.
    """

    paced = False

    def __init__(self, spec: str, label: str) -> None:
        self.spec, self.label = spec, label
        self.health = Health(time.monotonic())
        self.notes: deque[tuple[NoteKind, str]] = deque(maxlen=_MOST_WAITING_NOTES)
        self.simulated = False
        self.missed: deque[TickBatch] = deque()  # Ticks to store as history, and not to run.
        # While catching up, the feed skips the rows up to this time and the rows in `had`.
        self.skip_through_ns = BEFORE_ALL_NS
        self.had = HadRows(BEFORE_ALL_NS, ())
        self.catching_up = False
        self.tolerance_ns = 0
        self.passed_ns: Callable[[], int] = lambda: BEFORE_ALL_NS  # The engine's last instant.
        self.taken_ticks = self.taken_packets = self._posted_packets = 0
        self.stopping = threading.Event()
        self._lock = threading.Lock()  # The merge counts late ticks too.
        self._thread = threading.Thread(target=self._run, name="stirscan-feed", daemon=True)

    @property
    def backlog(self) -> int:
        return self.health.received - self.taken_ticks

    def start(self, symbols: Symbols, post: Callable[[Packet], None]) -> None:
        self.symbols, self._post = symbols, post
        self.health.heard_at = time.monotonic()
        self._thread.start()

    def load(self) -> None:  # noqa: B027 - most feeds have nothing to do.
        """Prepare the feed, so that an error in the user's input comes before a run is started."""

    def close(self) -> None:
        self.stopping.set()
        self.join()

    def join(self) -> None:
        if self._thread.is_alive():
            self._thread.join(1.0)  # A thread that is still connecting is left to end by itself.

    @abstractmethod
    def read(self) -> None:
        """Post ticks until the source ends or `stopping` is set."""

    def post(self, ticks: TickBatch | None, *, more: bool) -> None:
        if ticks is not None:
            self.health.received += len(ticks.time_ns)
            self._posted_packets += 1
        self._post(Packet(self, ticks, more or self._is_full()))
        if self._is_full():
            while self._is_full() and not self.stopping.wait(0.005):
                self.health.heard_at = time.monotonic()  # The run is slow; the feed is not quiet.
            if not more:
                self._post(Packet(self, None, more))

    def reject(self, kind: Literal["malformed", "late"], message: str, count: int = 1) -> None:
        if not self.catching_up:
            with self._lock:
                setattr(self.health, kind, getattr(self.health, kind) + count)
            self.notes.append((kind, message))

    def count_moved(self, count: int) -> None:
        with self._lock:
            self.health.moved += count

    def _is_full(self) -> bool:
        packets = self._posted_packets - self.taken_packets
        return self.backlog >= MOST_WAITING_TICKS or packets >= MOST_WAITING_PACKETS

    def _run(self) -> None:
        error = None
        try:
            self.read()
        except Exception as failure:
            error = failure
        self.health.state = "ended"
        self._post(Packet(self, None, more=False, ended=True, error=error))
