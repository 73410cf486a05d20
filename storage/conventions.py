"""Keeps a user's own conventions in the database, so that reading it needs no other file."""

import json
import logging
from pathlib import Path
from typing import Any

import duckdb

from rates.errors import UsageError
from rates.user_conventions import define_conventions, user_conventions

Rows = dict[str, dict[str, dict[str, Any]]]

_from_databases: set[tuple[str, str]] = set()  # The rows that no user gave this process.


def share_conventions(
    connection: duckdb.DuckDBPyConnection, path: Path, *, writable: bool = True
) -> None:
    """Define the database's stored conventions in this process.

    A convention that the user has given this process replaces the stored one of the same name.

    Raises:
        UsageError: Another database that this process opened defines a name differently.
    """
    stored: Rows = {}
    query = "SELECT kind, name, definition FROM conventions ORDER BY rowid"
    for kind, name, definition in connection.execute(query).fetchall():
        stored.setdefault(kind, {})[name] = json.loads(definition)
    known = user_conventions()
    replaced = [
        (kind, name, row)
        for kind, rows in known.items()
        for name, row in rows.items()
        if (kind, name) not in _from_databases and stored.get(kind, {}).pop(name, row) != row
    ]
    try:
        define_conventions(stored)
    except UsageError as error:
        raise UsageError(f"The conventions stored in {path} cannot be used. {error}") from None
    if replaced and writable:
        store_conventions(connection)  # A new row may refer to others that are new.
    for kind, name, row in replaced:
        if writable:
            connection.execute(
                "UPDATE conventions SET definition = ? WHERE kind = ? AND name = ?",
                [json.dumps(row), kind, name],
            )
        logging.getLogger("stirscan").warning(
            f"Warning: your [{kind}.{name}] replaces the one stored in {path}."
        )
    _from_databases.update(
        (kind, name) for kind in stored for name in stored[kind].keys() - known.get(kind, {})
    )


def store_conventions(connection: duckdb.DuckDBPyConnection) -> None:
    """Store every convention that this process knows and the database lacks."""
    stored = set(connection.execute("SELECT kind, name FROM conventions").fetchall())
    for kind, rows in user_conventions().items():
        for name, row in rows.items():
            if (kind, name) not in stored:
                connection.execute(
                    "INSERT INTO conventions VALUES (?, ?, ?)", [kind, name, json.dumps(row)]
                )
