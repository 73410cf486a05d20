"""How exchanges match orders, and their trading hours. A contract names a row of each table."""

from dataclasses import dataclass
from datetime import time

from rates.conventions.tables import ConventionTable


@dataclass(frozen=True, kw_only=True)
class MatchingSpec:
    """Says how a trade is shared among the orders at its price.

    Any lots that are left over go to the oldest orders.
    """

    top_order: bool = False  # The order that first bettered the market is filled before the rest.
    time_exponent: float = 0.0  # 0 is first in, first out; 1 is pro rata; more favours the old.
    least_lots: float = 1.0  # A smaller pro-rata share is rounded to nothing.
    at_most_fifo: bool = (
        False  # Some unpublished share goes by time, so take the lesser of the two.
    )


@dataclass(frozen=True, kw_only=True)
class SessionSpec:
    """Holds a weekday's trading hours.

    A session that opens later in the day than it closes starts on the evening before.
    """

    opens: time
    closes: time
    zone: str


MATCHING_RULES = ConventionTable(
    "matching_rules",
    {
        "fifo": MatchingSpec(),
        "pro_rata": MatchingSpec(time_exponent=1, least_lots=2),
        "allocation": MatchingSpec(top_order=True, time_exponent=1, least_lots=2),
        "split": MatchingSpec(top_order=True, time_exponent=1, least_lots=2, at_most_fifo=True),
        "time_pro_rata": MatchingSpec(top_order=True, time_exponent=2),
    },
)

SESSIONS = ConventionTable(
    "sessions",
    {
        "globex": SessionSpec(opens=time(17), closes=time(16), zone="America/Chicago"),
        "euribor": SessionSpec(opens=time(1), closes=time(21), zone="Europe/London"),
        "sonia": SessionSpec(opens=time(7, 30), closes=time(18), zone="Europe/London"),
    },
)
