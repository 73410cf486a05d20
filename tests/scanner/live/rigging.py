"""Waiting, reading a run back, and servers on loopback."""

import json
import socket
import time

import duckdb

from rates.dates.instants import iso_utc

STRATEGIES = ["implied-euribor", "ed-fra-basis", "bond-gamma"]
TABLES = ("fills", "pnl", "trades", "episodes", "signals", "gap_statistics", "metrics", "events")


def query(db, sql):
    with duckdb.connect(db, read_only=True) as connection:
        return connection.execute(sql).fetchall()


def tables(db, run=1):
    """Everything that a run has stored, to the last bit."""
    with duckdb.connect(db, read_only=True) as connection:
        sql = "SELECT * EXCLUDE (run_id) FROM {} WHERE run_id = ?"
        return {name: connection.execute(sql.format(name), [run]).fetchall() for name in TABLES}


def alerts(db, run=1):
    path = db.with_name(f"{db.name}.live") / f"run-{run}.alerts.jsonl"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def kinds(db):
    return [alert["kind"] for alert in alerts(db)]


def stamped_now(*rows):
    """Rows of one instant, each from its symbol on."""
    now = iso_utc(time.time_ns())
    return "".join(f"{now},{row}\n" for row in rows).encode()


class LineServer:
    def __init__(self):
        self.socket = socket.create_server(("127.0.0.1", 0))
        self.socket.settimeout(60)
        self.spec = f"tcp://127.0.0.1:{self.socket.getsockname()[1]}"

    def accept(self):
        connection = self.socket.accept()[0]
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection
