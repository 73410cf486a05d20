"""FX swaps over steps and turns that cancel one another in the points."""

import pytest

from tests.scanner.unearned.todays_worlds import FX_TURNS_AND_MEETINGS, STERLING_SURPRISE
from tests.scanner.unearned.trials import scores


@pytest.mark.parametrize(
    ("world", "number"),
    [(STERLING_SURPRISE, 81), (FX_TURNS_AND_MEETINGS, 57), (FX_TURNS_AND_MEETINGS, 16)],
    ids=["over two banks' steps", "over the year end", "up to the year end"],
)
def test_a_swap_pays_for_what_the_points_do_not_show(world, number):
    (swap,) = scores(world, [number], range(2))
    assert swap.fills
    assert swap.mean < 0
