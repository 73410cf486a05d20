"""Each index's meetings and turns at one time, from the conventions tables and the settings."""

from datetime import date, datetime
from functools import lru_cache

from rates.conventions import BANKS, INDICES
from rates.curves import CurveName, Policy
from rates.curves.policy import MEETING_DAYS
from rates.dates.calendars import calendar_named
from rates.dates.instants import to_ns, trade_date
from rates.dates.meetings import Meeting, known_meetings
from rates.dates.turns import turn_of
from rates.dates.value_dates import days_in_year
from rates.errors import UsageError
from scanner.settings import Settings

_announced_ns = lru_cache(maxsize=256)(to_ns)


def latest_announcement_ns(settings: Settings, now_ns: int) -> int:
    """Return when any bank's schedule last changed, or 0 if none has."""
    times = [change.announced for bank in BANKS.values() for change in bank.changes]
    for bank in settings.meetings:
        times += [each for each in settings.meetings_of(bank) if isinstance(each, datetime)]
    return max([each for each in map(_announced_ns, times) if each <= now_ns], default=0)


def full_policy(name: CurveName, settings: Settings, now_ns: int) -> Policy:
    """Return the meetings and turns of a curve's index as known now. The index must exist."""
    announced_ns, index = latest_announcement_ns(settings, now_ns), name.rate_index
    assert index
    added = tuple(settings.meetings_of(INDICES[index].bank)) if settings.meetings else ()
    turns = tuple(settings.turns_of(index).items()) if settings.turns else ()
    return _policy(index, days_in_year(name.currency), announced_ns, added, turns)


def meetings_around(index: str, settings: Settings, now_ns: int) -> tuple[Meeting, ...]:
    """Return an index's meetings as known now, from which the next one can be counted.

    Raises:
        UsageError: The list starts later, so that its first meeting is not the next.
    """
    policy, today = full_policy(CurveName.of_index(index), settings, now_ns), trade_date(now_ns)
    if policy.meetings and not policy.steps_from(today):
        bank = INDICES[index].bank
        raise UsageError(
            f"{bank} meetings are known only from {policy.meetings[0].decision}, so the next one "
            f"after {today} is unknown. Add earlier meetings with meetings.{bank}."
        )
    return policy.meetings


@lru_cache(maxsize=64)
def _policy(
    index: str,
    year_days: int,
    announced_ns: int,
    added: tuple[date | datetime, ...],
    turns: tuple[tuple[date, float], ...],
) -> Policy:
    calendar = calendar_named(INDICES[index].calendar)
    given_turns = tuple({turn_of(day, calendar): bp for day, bp in turns}.items())
    return Policy(calendar, year_days, known_meetings(index, announced_ns, added), given_turns)


def policy_of(name: CurveName, settings: Settings, now_ns: int) -> Policy | None:
    """Return a curve's policy, or None if it has neither meetings as yet nor given turns."""
    if not (name.is_overnight or settings.turns) or not name.rate_index:
        return None
    policy = full_policy(name, settings, now_ns)
    return policy if policy.given_turns or policy.steps_from(trade_date(now_ns)) else None


def schedule_note(name: CurveName, policy: Policy, until: date) -> str:
    """Return a sentence if a curve reaches past its bank's last known meeting, or else ""."""
    if not policy.meetings or (until - policy.meetings[-1].effective).days <= MEETING_DAYS:
        return ""
    bank = INDICES[name.rate_index or ""].bank
    return (
        f"{bank} meetings are known only up to {policy.meetings[-1].decision}, so later steps "
        f"are smoothed over. Add more with meetings.{bank}."
    )
