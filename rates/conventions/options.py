"""The terms of the options that exchanges list on rate futures, by the future's root."""

from dataclasses import dataclass
from datetime import time
from typing import Literal

from rates.conventions.tables import ConventionTable


@dataclass(frozen=True, kw_only=True)
class SeriesSpec:
    """Describes one kind of option on a root, with the vendors' names for that kind.

    An option of a given month delivers the next quarterly future. A mid-curve delivers the future
    that is `months_ahead` later. An option expires on the Friday before the month's third
    Wednesday, or with `week` on that Friday of the month.
    """

    months_ahead: int = 0
    week: int = 0
    vendor_roots: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class OptionSpec:
    """Holds the terms of the options on one root.

    Each option delivers one future, and has that future's fee, hours and matching.
    """

    premium: Literal["upfront", "futures_style"]  # The latter is margined daily, like a future.
    exercise: Literal["american", "european"] = "american"
    calendar: str  # An expiry on one of its holidays moves to the business day before.
    last_trade: time
    zone: str
    quarterly_with_future: bool = False  # Whether a quarterly stops trading when its future does.
    tick: float
    near_tick: float | None = None  # Of serials and quarterlies within `near_months` of expiry.
    near_months: int = 0
    strike_step: float  # The finest that is listed.
    series: tuple[SeriesSpec, ...] = (SeriesSpec(),)


def _series(months_ahead: int, *vendor_roots: str) -> SeriesSpec:
    return SeriesSpec(months_ahead=months_ahead, vendor_roots=vendor_roots)


def _weeklies(*stems: str) -> tuple[SeriesSpec, ...]:
    """Return the weeklies on the first mid-curve years, whose roots are a stem and the week."""
    return tuple(
        SeriesSpec(months_ahead=12 * years, week=week, vendor_roots=(f"{stem}{week}",))
        for years, stem in enumerate(stems, 1)
        for week in range(1, 6)
    )


# Vendors' roots are the exchange's, then Bloomberg's, then Barchart's.
LISTED_OPTIONS = ConventionTable(
    "listed_options",
    {
        "SR3": OptionSpec(
            premium="upfront",
            calendar="US-exchanges",
            last_trade=time(16),
            zone="America/Chicago",
            tick=0.005,
            near_tick=0.0025,
            near_months=6,
            strike_step=0.0625,
            series=(
                _series(0, "SR3", "SFR", "SQ"),
                _series(3, "TS2", "SRA"),
                _series(6, "TS3", "SRR"),
                _series(9, "TS4"),
                _series(12, "S0", "0Q", "MMA"),
                _series(24, "S2", "2Q", "MMB"),
                _series(36, "S3", "3Q", "MMC"),
                _series(48, "S4", "4Q", "MMD"),
                _series(60, "S5", "5Q", "MME"),
                *_weeklies("S0", "S2", "S3"),
            ),
        ),
        "ED": OptionSpec(
            premium="upfront",
            calendar="US-exchanges",
            last_trade=time(16),
            zone="America/Chicago",
            quarterly_with_future=True,
            tick=0.005,
            near_tick=0.0025,
            near_months=6,
            strike_step=0.125,
            series=(
                _series(0, "GE", "ED"),
                _series(12, "GE0", "0E"),
                _series(24, "GE2", "2E"),
                _series(36, "GE3", "3E"),
                _series(48, "GE4", "4E"),
                _series(60, "GE5", "5E"),
                *_weeklies("E0", "E2", "E3"),
            ),
        ),
        "ER": OptionSpec(
            premium="futures_style",
            calendar="London",
            last_trade=time(15, 15),
            zone="Europe/London",
            quarterly_with_future=True,
            tick=0.0025,
            strike_step=0.0625,
            series=(
                _series(0, "I", "ER"),
                _series(12, "K", "0R"),
                _series(24, "K2", "2R"),
                _series(36, "K3", "3R"),
                _series(48, "K4", "4R"),
                _series(60, "K5"),
            ),
        ),
        "SO3": OptionSpec(
            premium="futures_style",
            calendar="London",
            last_trade=time(15, 15),
            zone="Europe/London",
            tick=0.0025,
            strike_step=0.05,
            series=(
                _series(0, "SO3", "SFI"),
                _series(12, "SY1"),
                _series(24, "SY2"),
                _series(36, "SY3"),
                _series(48, "SY4"),
            ),
        ),
    },
)


def series_named(vendor_root: str) -> tuple[str, SeriesSpec] | None:
    """Return the future's root and the series that a vendor's option root means, if any."""
    for root, spec in LISTED_OPTIONS.items():
        for series in spec.series:
            if vendor_root in series.vendor_roots:
                return root, series
    return None
