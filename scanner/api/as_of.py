"""What `risk` and `sheet` share: the settings of one time, and how far back to read."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from rates.dates.instants import DAY_NS
from rates.errors import UsageError
from scanner.configuration import configure
from scanner.settings import Settings

LEARNING_NS = 365 * DAY_NS  # After this long, a fit has forgotten its starting values.

_STALE_NS = 5 * DAY_NS


def settings_at(at: str | datetime | None, values: Mapping[str, Any]) -> Settings:
    """Return the settings for a replay that ends at the given time and stores nothing."""
    given = configure([], values, load_scanners=False).settings
    if given.start or given.end:
        raise UsageError("Give the time with --at, and not with --from or --to.")
    given = configure([], {**values, "settings.end": at}, load_scanners=False).settings
    return given.model_copy(update={"record": "none", "scanners": (), "positions": ()})


def stale_note(last_ns: int, settings: Settings) -> list[str]:
    age_ns = (settings.to_ns or last_ns) - last_ns
    return [f"The last quotes are {age_ns // DAY_NS:,} days old."] * (age_ns > _STALE_NS)
