"""A deal's compiled legs and gradients, against its formula."""

from datetime import date, timedelta

import numpy as np
import pytest

from rates.curves import CurveName
from rates.curves.flows import Row
from rates.curves.paths import level_path, line_through, values_on
from rates.instruments import parse_symbol
from rates.pricing.deal_flows import PointSource, Role
from scanner.valuation.deal_table import DealTable
from tests.replays import Replay, scripted, two_way

TODAY = date(2024, 3, 5)
TERM, OIS = (PointSource(role, CurveName.USD_TERM) for role in (Role.FORWARD, Role.DISCOUNT))
A, B, C = (TODAY + timedelta(days) for days in (30, 120, 210))


def test_flows_have_the_values_and_gradients_of_their_formula():
    rows = [
        Row(0, 2.0, (OIS, B), (TERM, A), (TERM, B)),
        Row(0, -1.5, (OIS, C)),
        Row(1, 0.7, (TERM, C), (TERM, B), (TERM, C)),
        Row(1, 4.0),
    ]
    table, draw = DealTable(rows, 2), np.random.default_rng(0)
    days = [each.toordinal() for each in (A, B, C)]
    paths = *(line_through(days, draw.normal(0, 0.1, 3)) for _ in "12"), *[level_path(0.0)] * 2
    points = [(of, date.fromordinal(d)) for of, at in table.spans.items() for d in table.days[at]]
    spans = zip(paths, table.spans.values(), strict=False)
    logs = np.concatenate([values_on(path, table.days[at]) for path, at in spans])

    def by_formula(logs):
        p = dict(zip(points, np.exp(logs), strict=True))
        first = 2 * p[OIS, B] * p[TERM, A] / p[TERM, B] - 1.5 * p[OIS, C]
        return np.array([first, 0.7 * p[TERM, B] + 4])

    rise = 1e-4 * (TODAY.toordinal() - table.days) / 365
    expected = np.array([by_formula(logs + side * rise) for side in (0, 1, -1)])
    assert np.array(table.bumped(paths, TODAY.toordinal())) == pytest.approx(expected, abs=1e-14)
    bumps = 1e-6 * np.identity(len(logs))
    expected = [(by_formula(logs + bump) - by_formula(logs - bump)) / 2e-6 for bump in bumps]
    gradients = np.array([table.gradient(paths, leg) for leg in np.identity(2)])
    assert pytest.approx(np.array(expected), abs=1e-8) == gradients.T


@pytest.mark.parametrize("symbol", ["USD.ARREARS.3Y", "UST.PAR.5Y"])
def test_a_formulas_own_slopes_are_those_of_its_nudged_legs(symbol):
    mids = {"USD.SWAP.2Y": 4.0, "USD.SWAP.5Y": 4.5, "USD.LIBOR.12M": 4.2, "UST.PAR.5Y": 4.1}
    replay = Replay(two_way("2007-03-05T15:00", mids), scripted(), sigma_usd=0.02)
    valuer, context = replay.engine.valuer, replay.engine.runners[0].strategy.context
    deal, _, _, legs = valuer.pricer(context.product(parse_symbol(symbol))).priced(valuer.state())
    nudged = deal._replace(slopes=None).by_leg(legs[0], 0.3)
    assert deal.by_leg(legs[0], 0.3) == pytest.approx(nudged, rel=1e-6, abs=1e-5)
