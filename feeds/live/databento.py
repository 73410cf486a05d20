"""Databento Live, through its official client. One client serves one dataset."""

import asyncio
import os
import queue
import re
import threading
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from feeds.fields.tickers import symbol_at
from feeds.live.databento_records import Records
from feeds.live.had_rows import Row, as_batch
from feeds.live.stream import Dropped, StreamFeed
from feeds.vendors import databento_rules as rule
from rates.dates.instants import SECOND_NS
from rates.errors import DataError, UsageError
from rates.instruments.order_book import TRADE_SUFFIX, contract_symbol
from rates.ticks import BLACKOUT_SIZE

KEY_VARIABLE = "DATABENTO_API_KEY"
SCHEMAS = ("mbp-1", "bbo-1s", "bbo-1m", "tbbo", "mbp-10")
PARENTS = {"GLBX.MDP3": ("SR3.FUT", "6E.FUT"), "IFLL.IMPACT": ("I.FUT",)}

HEARTBEAT_SECONDS = 10
SILENCE_SECONDS = HEARTBEAT_SECONDS + 10.0  # The vendor's rule for a connection that has hung.
REPLAY_SECONDS = 16.0  # The replay of a longer outage would hold up the live quotes behind it.

_REPLAY_ENDS_NS = 2 * SECOND_NS  # A stamp this long after the login is live, whatever was said.
_MOST_RECORDS = 5_000
_RECORDS_AT_ONCE = 1000
_UNREACHABLE = ("Connection to ", "Authentication with ")  # How the client words a time-out.
_KEY_ADVICE = f"Check {KEY_VARIABLE} and your licence for that dataset."
# The vendor's errors that cannot heal, and how a gateway that sends no code words each.
_FATAL = {
    "auth_failed": ("auth|entitle|licen|permission", _KEY_ADVICE),
    "api_key_deactivated": (r"\bkey\b|deactivated", _KEY_ADVICE),
    "symbol_resolution_failed": ("resolve symbol", "Check the feed's symbols=."),
    "invalid_subscription": ("subscription", "Check the feed's dataset, schema= and symbols=."),
}
_GAPS = ("skipped_records_after_slow_reading", "replay_data_aged_out")
_AT_LIMIT = "connection limit"


class DatabentoFeed(StreamFeed):
    """Reads one Databento Live dataset, from Databento's gateway unless `gateway` is given.

    From a drop on, the run sees each book as empty until the book is quoted live. The quotes that
    the gateway replays meanwhile are stored as history but not run, since nobody could have dealt
    on them.
    """

    first_retry_seconds = 1.0  # The gateway turns away more frequent logins.
    trusts_stamps = True

    def __init__(
        self,
        spec: str,
        dataset: str,
        tickers: Sequence[str],
        schema: str,
        gateway: tuple[str, int] | None,
    ) -> None:
        super().__init__(spec, f"databento:{dataset}")
        try:
            with warnings.catch_warnings():  # It turns on warnings that would mark the screen.
                import databento
                import databento_dbn
        except ImportError as error:
            raise UsageError(
                'A Databento feed needs an extra. Install it with: pip install ".[databento]"'
            ) from error
        self._key = os.environ.get(KEY_VARIABLE, "").strip()
        if not self._key:
            raise UsageError(f"A Databento feed needs your key. Put it in {KEY_VARIABLE}.")
        self._library: Any = databento
        self._dbn: Any = databento_dbn
        self.dataset, self._tickers, self._schema = dataset, tickers, schema
        self._gateway = {"gateway": gateway[0], "port": gateway[1]} if gateway else {}
        self._records: queue.Queue[Any] = queue.Queue(_MOST_RECORDS)
        self._reader = Records(self, databento_dbn)
        self._dropped_at: float | None = None  # Set until the replay is over or given up.
        self._received_at, self._is_replay, self._live_from_ns = 0.0, False, 0
        self._had_before: dict[str, list[int]] = {}
        self._told_of_resume = False
        self._last_error, self._logged_in = "", False
        self._reader.only_trades = schema == "tbbo"
        self.linger_seconds = 0.001  # The client hands over even one packet's records one by one.

    def read(self) -> None:
        for instrument, symbol in enumerate(self.symbols.names[:] if self.is_resumed else ()):
            if not symbol.endswith(TRADE_SUFFIX):
                self._had_before.setdefault(contract_symbol(symbol), []).append(instrument)
        # On the client's shared loop, one dataset's full backlog would hold up the other.
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda *_: None)  # A drop is told as an alert.
        thread = threading.Thread(target=self._loop.run_forever, name="stirscan-dbn", daemon=True)
        thread.start()
        try:
            super().read()
        finally:
            self.stopping.set()
            self._loop.call_soon_threadsafe(self._loop.stop)

    def session(self) -> None:
        client = self._library.Live(
            key=self._key,
            loop=self._loop,
            heartbeat_interval_s=HEARTBEAT_SECONDS,
            slow_reader_behavior="warn",  # Or the gateway would skip records.
            **self._gateway,
        )
        self._records = queue.Queue(_MOST_RECORDS)
        start_ns, self._last_error = self._reader.begin_replay(), ""
        self._is_replay = start_ns is not None
        if not self._is_replay:
            self._end_replay()
        try:
            for kind in ("parent", "raw_symbol"):
                wanted = [t for t in self._tickers if t.endswith(".FUT") == (kind == "parent")]
                if wanted:
                    client.subscribe(self.dataset, self._schema, wanted, kind, start_ns)
            self._logged_in, self._live_from_ns = True, time.time_ns() + _REPLAY_ENDS_NS
            client.add_callback(partial(self._receive, self._records))
            client.start()
            self._received_at = time.monotonic()
            self.pump(partial(self._poll, client))
        except (self._library.BentoError, ValueError, OSError) as error:
            reason = self._without_key(str(error))
            if not (isinstance(error, OSError) or reason.startswith(_UNREACHABLE)):
                self._end_if_refused(reason)
            raise Dropped(reason) from None
        finally:
            self._records = queue.Queue()
            with suppress(ValueError):
                client.terminate()

    def dropped(self, retry_seconds: float) -> None:
        if self._reader.begin_replay() is None:
            return
        dropped_at = self._black_out()
        if time.monotonic() + retry_seconds > dropped_at + REPLAY_SECONDS:
            self._gap("It was down too long for a replay")

    def _black_out(self) -> float:
        """Empty the books for the run, once in an outage, and return when the outage began."""
        if self._dropped_at is None:
            self._dropped_at = time.monotonic()
            self.withdraw(self._reader.books, BLACKOUT_SIZE)
        return self._dropped_at

    def _gap(self, reason: str) -> None:
        self.notes.append(("gap", reason))
        self.withdraw(self._reader.books)
        self._reader.forget()
        self._dropped_at = None

    def _end_replay(self) -> None:
        self._is_replay, self._dropped_at = False, None

    def _end_if_refused(self, reason: str) -> None:
        if _AT_LIMIT in reason.lower():
            if not self._logged_in:  # Later, it may be our own last connection that still counts.
                raise self._refused(reason, "Close another of your sessions.")
        elif code := _code_in(reason):
            raise self._refused(reason, _FATAL[code][1])
        elif not self._logged_in and not re.search("connection (lost|closed)", reason.lower()):
            raise self._refused(reason, _KEY_ADVICE)

    def _refused(self, reason: str, advice: str) -> DataError:
        return DataError(f"Databento refused {self.dataset}: {reason.rstrip('.')}. {advice}")

    def _receive(self, records: "queue.Queue[Any]", record: Any) -> None:
        self._received_at = time.monotonic()
        while records is self._records and not self.stopping.is_set():
            with suppress(queue.Full):
                return records.put(record, timeout=0.1)
        return None

    def _poll(self, client: Any, seconds: float) -> list[Row] | None:
        connected = client.is_connected()  # Asked first, so that no last record is left behind.
        try:
            records = [self._records.get(timeout=seconds)]
        except queue.Empty:
            if connected and time.monotonic() - self._received_at < SILENCE_SECONDS:
                return None
            self._black_out()
            silent = "No heartbeat has come"
            raise Dropped(
                silent if connected else self._last_error or "Closed by the gateway"
            ) from None
        records += [
            self._records.get() for _ in range(min(self._records.qsize(), _RECORDS_AT_ONCE))
        ]
        return self._rows_of(records)

    def _rows_of(self, records: list[Any]) -> list[Row]:
        dbn, reader, rows = self._dbn, self._reader, []
        books = dbn.MBP1Msg | dbn.MBP10Msg | dbn.BBOMsg
        reader.has_events = reader.has_events or any(
            isinstance(record, books) and rule.ends_event(record.flags) for record in records
        )
        for record in records:
            if isinstance(record, books):
                rows += self._live(reader.rows(record))
                continue
            if rows:  # They come before whatever this record brings about.
                self.accept(rows)
                rows = []
            if isinstance(record, dbn.SymbolMappingMsg):
                self._name(record.instrument_id, record.stype_out_symbol)
            elif isinstance(record, dbn.ErrorMsg):
                self._on_error(str(record.code), self._without_key(record.err))
            elif isinstance(record, dbn.SystemMsg):
                if record.code == dbn.SystemCode.REPLAY_COMPLETED:
                    self._end_replay()
                elif record.code == dbn.SystemCode.SLOW_READER_WARNING:
                    self.notes.append(("warning", self._without_key(record.msg)))
        return rows

    def _live(self, rows: list[Row]) -> list[Row]:
        """Pass on a record's rows, unless the record is part of a replay."""
        if rows and self._is_replay:
            if rows[0][0] < self._live_from_ns:
                self.missed.append(as_batch(rows))
                self.health.state, self.health.heard_at = "open", time.monotonic()
                return []
            self._end_replay()
        return rows

    def _name(self, vendor_id: int, ticker: str) -> None:
        self._reader.name(vendor_id, ticker)
        # A resumed run still has the books from before it stopped.
        symbol = (
            symbol_at(ticker, max(self.had.latest_ns, self.passed_ns()))
            if self._had_before
            else None
        )
        if books := self._had_before.pop(symbol or "", None):
            if not self._told_of_resume:
                self.notes.append(("gap", "The run was not going"))
            self._told_of_resume = True
            self.withdraw(books)

    def _on_error(self, code: str, reason: str) -> None:
        self._last_error = reason
        code = code if code != "unset" else _code_in(reason) or code
        if code in _GAPS or (code == "invalid_subscription" and self._is_replay):
            self._gap(reason)  # If it was not the replay that was refused, the next try will tell.
            if code == "invalid_subscription":
                raise Dropped(reason)
        elif code in _FATAL:
            raise self._refused(reason, _FATAL[code][1])
        elif code == "connection_limit_exceeded" and not self.health.outages:
            raise self._refused(reason, "Close another of your sessions.")
        else:
            self.notes.append(("warning", reason))

    def _without_key(self, text: str) -> str:
        # The login line holds the key's last five characters, and a gateway may quote it.
        return text.replace(self._key, "***").replace(self._key[-5:], "***")


def _code_in(reason: str) -> str | None:
    found = (code for code, (words, _) in _FATAL.items() if re.search(words, reason.lower()))
    return next(found, None)
