"""Central banks' decisions as known at one time, and the days on which the decisions apply."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import NamedTuple

from rates.conventions import BANKS, INDICES
from rates.dates.calendars import calendar_named
from rates.dates.instants import to_ns


class Meeting(NamedTuple):
    """Holds a decision on rates, and the first day whose overnight rate the decision moves."""

    decision: date
    effective: date


def known_meetings(
    index: str, known_ns: int, added: Iterable[date | datetime] = ()
) -> tuple[Meeting, ...]:
    """Return the meetings that move an index, past and to come, as the schedule stood at a time.

    Args:
        index: The index's symbol, such as USD.SOFR. An index with no central bank has no meetings.
        known_ns: The time. Later news that a meeting was called, moved or called off is ignored.
        added: A user's own meetings. A date is a scheduled decision. A time is an unscheduled
            decision, which counts from that time on.
    """
    spec = INDICES[index]
    if not spec.bank:
        return ()
    bank, calendar = BANKS[spec.bank], calendar_named(spec.calendar)
    decisions: set[date | None] = set(bank.decisions)
    for change in bank.changes:
        if to_ns(change.announced) <= known_ns:
            decisions = decisions - {change.cancelled} | {change.added}
    for each in added:
        if not isinstance(each, datetime):
            decisions.add(each)
        elif to_ns(each) <= known_ns:
            decisions.add(each.date())
    meetings = {}
    for decision in sorted(filter(None, decisions)):
        day = decision + timedelta(bank.effective_days)
        if bank.effective_weekday is not None:
            day += timedelta((bank.effective_weekday - day.weekday()) % 7)
        published = (each for each in bank.effective_dates if abs((each - day).days) <= 2)
        effective = next((each for each in published if each > decision), calendar.following(day))
        meetings[effective] = Meeting(decision, effective)
    return tuple(meetings.values())
