import pytest
from scipy.stats import chi2, norm

from scanner.market.models import variance_room


@pytest.mark.parametrize("moves", [100, 400, 5000])
def test_the_room_is_the_chi_square_interval_at_four_standard_errors(moves):
    tail = norm.sf(4)
    lowest, highest = moves / chi2.isf(tail, moves), moves / chi2.ppf(tail, moves)
    room = variance_room(0.01, (2 / moves) ** 0.5)
    assert room == pytest.approx((1 - lowest, highest - 1), rel=0.01)


@pytest.mark.parametrize(("sigma", "highest"), [(0.005, 0.02), (0.01, 0.02), (0.03, 0.045)])
def test_with_little_history_sigma_may_be_anything_from_nothing_to_a_crisis(sigma, highest):
    below, above = variance_room(sigma, 0.5)
    assert (below, sigma * (1 + above) ** 0.5) == pytest.approx((1, highest))


def test_a_given_sigma_has_no_room():
    assert variance_room(0.01, 0.0) == (0, 0)
