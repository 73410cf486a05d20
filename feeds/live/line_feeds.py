"""Tick-file rows from a socket, from standard input and from a growing file."""

import os
import select
import socket
import stat
import time
import zlib
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from feeds.live.had_rows import Row
from feeds.live.lines import LONGEST_LINE_BYTES, Lines
from feeds.live.stream import Dropped, StreamFeed
from rates.errors import DataError, UsageError

_CHUNK_BYTES = 1 << 16
_KNOWN_BYTES = 256  # A file is recognised by this many of the last bytes read.
_CONNECT_SECONDS = 5.0
_LOOK_SECONDS = 0.005
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}


class LineFeed(StreamFeed):
    def __init__(self, spec: str, label: str) -> None:
        super().__init__(spec, label)
        self.lines = Lines(self)


class TcpFeed(LineFeed):
    def __init__(self, spec: str, host: str, port: int) -> None:
        super().__init__(spec, spec)
        self._address = host, port

    def session(self) -> None:
        try:
            with socket.create_connection(self._address, _CONNECT_SECONDS) as connection:
                # A peer that loses power never says goodbye.
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                for name, value in _KEEPALIVE.items():
                    if hasattr(socket, name):
                        connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
                connection.settimeout(None)
                self.pump(partial(self._poll, connection))
        except OSError as error:
            raise Dropped(error.strerror or str(error)) from error
        finally:
            self.lines.cut_off()

    def _poll(self, connection: socket.socket, seconds: float) -> list[Row] | None:
        if not select.select([connection], [], [], seconds)[0]:
            return None
        if chunk := connection.recv(_CHUNK_BYTES):
            return self.lines.parse(chunk)
        raise Dropped("Closed by the other end")


class InputFeed(LineFeed):
    def __init__(self, descriptor: int = 0) -> None:
        super().__init__("-", "standard input")
        self._descriptor, self._ended = descriptor, False

    def load(self) -> None:
        if os.isatty(self._descriptor):
            raise UsageError(
                "The feed - reads standard input, which is the keyboard. Pipe rows in, or add "
                "</dev/null to run only a backlog."
            )

    def session(self) -> None:
        try:
            self.pump(self._poll)
        except OSError as error:
            raise DataError(f"Cannot read standard input: {error.strerror}.") from error
        self.lines.cut_off()

    def _poll(self, seconds: float) -> list[Row] | None:
        if self._ended:
            raise EOFError
        if not select.select([self._descriptor], [], [], seconds)[0]:
            return None
        if chunk := os.read(self._descriptor, _CHUNK_BYTES):
            return self.lines.parse(chunk)
        self._ended = True
        return self.lines.last_rows(is_file=stat.S_ISREG(os.fstat(self._descriptor).st_mode))


class TailFeed(LineFeed):
    """Reads a file from its first line, and follows the file as it grows.

    A rotated file is read to its end before the new file. A resumed feed goes on from the byte that
    it had reached, if the bytes just before that position are unchanged.
    """

    def __init__(self, spec: str, label: str, path: Path) -> None:
        super().__init__(spec, label)
        self._path = path
        self._read_last = b""
        self._file: BinaryIO | None = None

    def session(self) -> None:
        try:
            while not self.stopping.is_set():
                with self._path.open("rb", buffering=0) as file:
                    self._go_on(file)
                    try:
                        self.pump(partial(self._poll, file))
                    finally:
                        self._file = None
                if not self.stopping.is_set():
                    self.lines.cut_off()
                    self.notes.append(("rotated", "The file was rotated or emptied."))
        except OSError as error:
            raise Dropped(error.strerror or str(error)) from error

    def source_place(self) -> list[Any] | None:
        if self._file is None:
            return None
        unparsed = self.lines.unparsed_bytes
        known = self._read_last[: len(self._read_last) - unparsed][-_KNOWN_BYTES:]
        return [self._file.tell() - unparsed, len(known), zlib.crc32(known), self.lines.header]

    def _go_on(self, file: BinaryIO) -> None:
        """Move to the position that the feed had reached, if the file is still the same file."""
        self._file, self._read_last = file, b""
        if not self.place:
            return
        offset, size, checksum, header = self.place[1]
        known = os.pread(file.fileno(), size, offset - size)
        if zlib.crc32(known) == checksum:
            self._read_last = known
            file.seek(offset)
            self.lines.restart(header)
            self.found_place()
        elif self.catching_up:
            self.lines.restart(header)
            lost = "Any rows that the old one gained after the run stopped have not been read."
            self.notes.append(("rotated", f"The file is not the one that was being read. {lost}"))

    def _poll(self, file: BinaryIO, seconds: float) -> list[Row] | None:
        deadline = time.monotonic() + seconds
        while True:
            # The size alone would not show a file that was emptied and has grown back.
            known = len(self._read_last)
            if os.pread(file.fileno(), known, file.tell() - known) != self._read_last:
                raise EOFError
            replaced = self._is_replaced(file)
            if chunk := file.read(_CHUNK_BYTES):
                self._read_last = (self._read_last + chunk)[-_KNOWN_BYTES - LONGEST_LINE_BYTES :]
                return self.lines.parse(chunk)
            if replaced:
                raise EOFError
            if (left := deadline - time.monotonic()) <= 0:
                return None
            time.sleep(min(left, _LOOK_SECONDS))

    def _is_replaced(self, file: BinaryIO) -> bool:
        """Return whether the path now names another file that is not empty.

        While the new file is empty, the writer may still be writing to the old file.
        """
        try:
            named = self._path.stat()
        except FileNotFoundError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(file.fileno()))
