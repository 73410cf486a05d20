"""`--config FILE`: a TOML file of defaults for a command's flags."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import typer

from rates.errors import UsageError

# Starts the name of a command's parameter whose flag is short for a setting.
SETTING_PREFIX = "setting_"

_META_KEY = "stirscan.config"
_SHARED_TABLES = {"costs"}  # Named like a command, but for every run.


class Leftovers(NamedTuple):
    """Holds a config file's keys that are not flags of this command.

    The keys in `optional` belong to another command.
    """

    required: dict[str, Any]
    optional: dict[str, Any]


def apply_config(context: typer.Context, path: Path | None) -> Path | None:
    """Use a config file's keys as the defaults of a command's flags.

    Top-level keys serve every command, and a table named after a command serves only that command.
    """
    if path is None:
        return None
    document = _read(path)
    _take_conventions(document, path)
    commands = _flags_by_command(context)
    tables = {
        key: document[key]
        for key in document.keys() & commands.keys() - _SHARED_TABLES
        # A strategy's parameter may have a command's name, as `check` does.
        if isinstance(document[key], dict) or key == context.info_name
    }
    shared = {key: value for key, value in document.items() if key not in tables}
    own = tables.get(context.info_name or "", {})
    if not isinstance(own, dict):
        raise UsageError(f"{path}: {context.info_name} must be a table, [{context.info_name}].")
    flags = commands[context.info_name or ""]
    other_flags = {flag for names in commands.values() for flag in names} | _SHARED_TABLES
    defaults, rest = {}, Leftovers({}, {})
    for key, value in (shared | own).items():
        flag = key.replace("-", "_")
        if flag in flags and flags[flag] != SETTING_PREFIX + flag:
            defaults[flags[flag]] = value if isinstance(value, list | bool) else str(value)
        elif flag in other_flags and key not in own:
            rest.optional[key] = value
        else:
            rest.required[key] = value
    context.default_map = defaults
    context.meta[_META_KEY] = rest
    return path


def leftovers(context: typer.Context) -> Leftovers:
    found: Leftovers = context.meta.get(_META_KEY, Leftovers({}, {}))
    return found


def _take_conventions(document: dict[str, Any], path: Path) -> None:
    """Take the tables of conventions out of the document, and add their rows."""
    from rates.user_conventions import TABLE_NAMES, define_conventions

    try:
        define_conventions({name: document.pop(name) for name in TABLE_NAMES if name in document})
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise UsageError(f"Cannot read the config file {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise UsageError(f"The config file {path} is not UTF-8. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"The config file {path} is not valid TOML: {error}.") from error
    except (RecursionError, ValueError) as error:
        raise UsageError(f"The config file {path} has a value too deep or long to read.") from error


def _flags_by_command(context: typer.Context) -> dict[str, dict[str, str]]:
    """Return each command's parameter names by flag: `--sigma-usd` is `sigma_usd`."""
    group: Any = context.find_root().command
    return {
        name: {
            flag[2:].replace("-", "_"): parameter.name
            for parameter in command.params
            for flag in parameter.opts
            if flag.startswith("--")
        }
        for name, command in group.commands.items()
    }
