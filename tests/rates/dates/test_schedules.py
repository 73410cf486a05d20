from datetime import date, timedelta
from random import Random

import QuantLib as ql

from rates.dates.calendars import TARGET
from rates.dates.day_counts import thirty_360
from rates.dates.schedules import leg_dates, leg_payments
from rates.dates.tenors import Tenor


def test_legs_that_share_dates_are_quantlibs_in_whatever_order_they_are_asked_for():
    random, day_count = Random(1), ql.Thirty360(ql.Thirty360.BondBasis)
    for _ in range(500):
        start = TARGET.following(date(2015, random.randint(1, 12), random.choice([3, 17])))
        start = TARGET.following(start + timedelta(days=365 * random.randint(0, 6)))
        step, count = random.choice([3, 6, 12]), random.randint(1, 30)
        first = ql.Date.from_date(start)
        days = [
            ql.TARGET().advance(first, step * each, ql.Months, ql.ModifiedFollowing)
            for each in range(count + 1)
        ]
        ends, accruals = leg_payments(start, Tenor(step * count), step, TARGET, thirty_360)
        assert [start, *ends] == [day.to_date() for day in days]
        assert [start, *ends] == leg_dates(start, Tenor(step * count), step, TARGET)
        assert accruals == list(map(day_count.yearFraction, days, days[1:]))
