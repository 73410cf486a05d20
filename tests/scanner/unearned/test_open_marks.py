"""A trade that is still open between sparse quotes gains nothing beyond its model risk."""

import pytest

from tests.scanner.unearned.named_strategies import holding, ois, outright
from tests.scanner.unearned.todays_worlds import EURO_SURPRISE, GBP, STERLING_SURPRISE
from tests.scanner.unearned.trials import FRESH_SEEDS, scores

STERLING_RECEIVED = holding({ois(GBP, "2025-10-01", "2026-04-01"): -25e6})
EURO_PAID_AND_SOLD = holding(
    {"EUR.OIS.3M": 10e6, outright("EURUSD", "2026-04-07"): -2.5e6}, times=4
)


@pytest.mark.parametrize(
    ("world", "strategy"),
    [(STERLING_SURPRISE, STERLING_RECEIVED), (EURO_SURPRISE, EURO_PAID_AND_SOLD)],
    ids=["six months of SONIA received", "three months of ESTR paid and euros sold forward"],
)
@pytest.mark.long
def test_what_an_open_mark_adds_is_within_the_model_risk(world, strategy):
    (score,) = scores(world, [strategy], FRESH_SEEDS)
    print(score)
    assert score.fills >= score.paths
    assert score.mean < 0
