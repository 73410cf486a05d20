"""`--config FILE`: a TOML file of defaults for a command's flags."""

import tomllib
from pathlib import Path
from typing import Any

import typer

from rates.errors import UsageError

SETTINGS_KEY = "stirscan.settings"


def apply_config(context: typer.Context, path: Path | None) -> Path | None:
    """Top-level keys serve every command, and a table named after a command serves that one.

    Keys that are no flag of this command stay in `context.meta`, where `scan` and `backtest`
    read them as settings.
    """
    if path is None:
        return None
    document = _read(path)
    commands = _flags_by_command(context)
    shared = {key: value for key, value in document.items() if key not in commands}
    own = document.get(context.info_name or "", {})
    if not isinstance(own, dict):
        raise UsageError(f"{path}: {context.info_name} must be a table, [{context.info_name}].")
    flags = commands[context.info_name or ""]
    other_flags = {flag for names in commands.values() for flag in names}
    defaults, settings = {}, {}
    for key, value in (shared | own).items():
        flag = key.replace("-", "_")
        if flag in flags:
            defaults[flags[flag]] = value if isinstance(value, list | bool) else str(value)
        elif flag not in other_flags or key in own:
            settings[key] = value
    context.default_map = defaults
    context.meta[SETTINGS_KEY] = settings
    return path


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


def _flags_by_command(context: typer.Context) -> dict[str, dict[str, str]]:
    """For each command, its parameters' names by flag: `--sigma-usd` is `sigma_usd`."""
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
