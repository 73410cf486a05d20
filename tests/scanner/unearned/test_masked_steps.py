"""FX swaps over steps and turns that cancel one another in the points."""

import pytest

from tests.scanner.unearned.named_strategies import fx_swap, holding
from tests.scanner.unearned.todays_worlds import FX_TURNS_AND_MEETINGS, STERLING_SURPRISE
from tests.scanner.unearned.trials import scores


@pytest.mark.parametrize(
    ("world", "near", "far", "pounds"),
    [
        pytest.param(
            STERLING_SURPRISE,
            "2025-10-23",
            "2025-11-06",
            -325e6,
            id="over two banks' steps",
        ),
        pytest.param(
            FX_TURNS_AND_MEETINGS, "2025-12-31", "2026-01-07", -260e6, id="over the year end"
        ),
        pytest.param(
            FX_TURNS_AND_MEETINGS,
            "2025-12-17",
            "2025-12-31",
            65e6,
            id="up to the year end",
        ),
    ],
)
def test_what_the_points_do_not_show_is_within_the_model_risk(world, near, far, pounds):
    (score,) = scores(world, [holding({fx_swap("GBPUSD", near, far, 1.3): pounds})], range(2))
    print(score)
    assert score.fills
    assert score.mean < 0
