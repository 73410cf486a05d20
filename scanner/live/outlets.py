"""Sends alerts to the run's log, the screen, a file and a webhook."""

import json
import queue
import threading
import time
from collections import deque
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

from feeds.sources.downloads import cause_of, retry_after_seconds
from rates.errors import UsageError
from scanner.live.alerts import Alert
from scanner.live.journalled_engine import JournalledEngine
from storage.live.journal import JournalError

_MOST_WAITING = 1000
_TIMEOUT_SECONDS = 5.0
_RETRY_SECONDS = (0.5, 2.0)
_LONGEST_WAIT_SECONDS = 120.0
_MOST_REDIRECTS = 5
# Other redirects turn a POST into a GET, which would drop the alert and look like a success.
_SAME_POST = (HTTPStatus.TEMPORARY_REDIRECT, HTTPStatus.PERMANENT_REDIRECT)
_MAY_PASS = (408, 425, 429, 500, 502, 503, 504)

_RECENT = 2000
_NOTES_SHOWN, _NOTES_SECONDS = 5, 60.0  # So that a flood of bad rows cannot bury an alert.


class AlertFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._append("")

    def send(self, document: dict[str, Any]) -> None:
        self._append(json.dumps(document) + "\n")

    def _append(self, text: str) -> None:
        try:
            # Opened each time, so that the file can be rotated.
            with self.path.open("a", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise JournalError(f"Cannot write {self.path}: {error.strerror}.") from error


class Webhook:
    """Posts alerts from a thread of its own. The address is often a secret, and is never shown."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or "@" in parts.netloc or not url.isascii() or " " in url:
            raise UsageError("--webhook takes an http or https address, with no user name in it.")
        self._url = url
        self._waiting: queue.Queue[bytes] = queue.Queue(_MOST_WAITING)
        self._closed = threading.Event()
        self.offered = self.sent = self._failed = self._overflowed = 0
        self.last_error = ""

    @property
    def lost(self) -> int:
        return self._failed + self._overflowed

    def send(self, document: dict[str, Any]) -> None:
        if not self.offered:
            threading.Thread(target=self._deliver, name="stirscan-webhook", daemon=True).start()
        self.offered += 1
        try:
            self._waiting.put_nowait(json.dumps(document).encode())
        except queue.Full:
            self._overflowed += 1

    def close(self, seconds: float = 2.0) -> None:
        deadline = time.monotonic() + seconds
        while self.sent + self.lost < self.offered and time.monotonic() < deadline:
            time.sleep(0.01)
        self._closed.set()

    def _deliver(self) -> None:
        while not self._closed.is_set():
            try:
                body = self._waiting.get(timeout=0.5)
            except queue.Empty:
                continue
            for pause in (*_RETRY_SECONDS, None):
                is_taken, asked_seconds = self._post(body)
                is_last = is_taken or pause is None or asked_seconds is None
                self.sent += is_taken
                self._failed += is_last and not is_taken
                # A wait that the server has asked for holds for the next alert too.
                if self._closed.wait(max(asked_seconds or 0.0, 0.0 if is_last else pause or 0.0)):
                    return
                if is_last:
                    break

    def _post(self, body: bytes) -> tuple[bool, float | None]:
        """Post an alert, and return whether it was accepted and the least wait before a retry.

        The wait is None if there is no point in trying again.
        """
        import requests  # Slow to load, and seldom needed.

        url, headers = self._url, {"Content-Type": "application/json"}
        try:
            for _ in range(_MOST_REDIRECTS + 1):
                reply = requests.post(
                    url,
                    body,
                    headers=headers,
                    timeout=_TIMEOUT_SECONDS,
                    allow_redirects=False,
                    stream=True,
                )
                reply.close()
                if reply.status_code not in _SAME_POST or "Location" not in reply.headers:
                    break
                url = urljoin(url, reply.headers["Location"])
                if urlsplit(url).scheme not in ("https", urlsplit(self._url).scheme):
                    break
        except (OSError, ValueError) as error:
            self.last_error = cause_of(error)
            is_hopeless = isinstance(error, ValueError | requests.exceptions.SSLError)
            return False, None if is_hopeless else 0.0
        # 303 says that the alert was taken, and where to read of it.
        if (
            reply.status_code < HTTPStatus.MULTIPLE_CHOICES
            or reply.status_code == HTTPStatus.SEE_OTHER
        ):
            return True, None
        self.last_error = f"HTTP {reply.status_code}"
        if reply.status_code not in _MAY_PASS:
            return False, None
        return False, min(retry_after_seconds(reply) or 0.0, _LONGEST_WAIT_SECONDS)


class AlertDispatcher:
    """Sends a live run's alerts to its log, the alert file, the webhook and the screen.

    `recent` holds the latest alerts for the screen, and `told` counts all that were ever added to
    `recent`.
    """

    def __init__(self, trading: JournalledEngine, file: AlertFile, webhook: Webhook | None) -> None:
        self._trading, self._file, self._webhook = trading, file, webhook
        self.recent: deque[Alert] = deque(maxlen=_RECENT)
        self.told = 0
        self._shown_at: dict[tuple[str, str], deque[float]] = {}

    def alert(self, alert: Alert) -> None:
        trading = self._trading
        trading.recorder.log(alert.time_ns, alert.kind, alert.subject, alert.text)
        self._show(alert)
        document = alert.as_json(trading.run.run_id, simulated=trading.simulated)
        if self._webhook:
            self._webhook.send(document)
        self._file.send(document)

    def note(self, time_ns: int | None, kind: str, text: str, subject: str = "") -> None:
        self._trading.recorder.log(time_ns, kind, subject, text)
        shown_at = self._shown_at.setdefault((kind, subject), deque(maxlen=_NOTES_SHOWN))
        if len(shown_at) < _NOTES_SHOWN or time.monotonic() - shown_at[0] > _NOTES_SECONDS:
            shown_at.append(time.monotonic())
            self._show(Alert(time_ns, kind, subject, text, {}))

    def _show(self, alert: Alert) -> None:
        self.recent.append(alert)
        self.told += 1
