"""A future's place on its strip, by which history is kept so that it crosses rolls."""

from datetime import date
from functools import lru_cache

from rates.instruments import RateFuture


@lru_cache(maxsize=4096)
def first_contract(root: str, day: date) -> RateFuture:
    """Return the first of a root's cycle whose period has not started, which has place 1.

    The cycle of three-month futures is March, June, September and December.
    """
    months = RateFuture(root, day.year, day.month).months
    first = RateFuture(root, day.year, -(-day.month // months) * months)
    return first if first.period.start > day else first.later(months)


def contract_at(root: str, place: int, day: date) -> RateFuture:
    first = first_contract(root, day)
    return first.later((place - 1) * first.months)


def place_of(future: RateFuture, day: date) -> int | None:
    """Return a future's place, which is 0 while its period runs, or None for a serial month."""
    first = first_contract(future.root, day)
    places, odd = divmod(12 * (future.year - first.year) + future.month - first.month, first.months)
    return None if odd else places + 1
