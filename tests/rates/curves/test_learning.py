"""The bound on an unknown whose size is learnt from past closes."""

import numpy as np
import pytest
from scipy import stats

from rates.curves.learning import ERRORS_IN_BOUND, Learnt, UnknownKind, student_bound

KIND, QUOTES = UnknownKind.FORWARD, 2


@pytest.mark.parametrize("draws", [4, 5.5, 12, 300])
def test_the_series_is_students_t(draws):
    assert student_bound(draws) == pytest.approx(stats.t.ppf(0.975, draws), rel=0.003)


def learnt_from(random, kept, closes=120):
    """Each quote is an error of size 1, which keeps a share of itself from close to close."""
    learnt, errors = Learnt(), random.normal(size=QUOTES)
    for _ in range(closes):
        errors = kept * errors + np.sqrt(1 - kept**2) * random.normal(size=QUOTES)
        learnt = learnt.after(np.eye(QUOTES), np.full(QUOTES, KIND), errors, np.zeros(QUOTES, bool))
    return learnt


@pytest.mark.parametrize(("kept", "least", "most"), [(0.0, 1.96, 2.0), (0.97, 2.15, 2.5)])
def test_errors_that_last_teach_less_so_their_bound_is_wider(kept, least, most):
    random = np.random.default_rng(1)
    lessons = [learnt_from(random, kept) for _ in range(60)]
    errors, scales = np.array([(e.errors_in_bound[KIND], e.scales[KIND]) for e in lessons]).T
    assert least < np.median(errors) < most
    assert (2 * stats.norm.cdf(errors * scales) - 1).mean() == pytest.approx(0.95, abs=0.025)
    assert lessons[0].errors_in_bound[UnknownKind.KNOWN] == ERRORS_IN_BOUND


@pytest.mark.parametrize("size", [0.03, 0.3, 30.0])
def test_a_size_far_from_its_first_guess_is_learnt(size):
    random, learnt = np.random.default_rng(2), Learnt()
    for errors in random.normal(0, size, (200, QUOTES)):
        learnt = learnt.after(np.eye(QUOTES), np.full(QUOTES, KIND), errors, np.zeros(QUOTES, bool))
    assert learnt.scales[KIND] == pytest.approx(size, rel=0.15)


def test_quotes_that_agree_by_chance_on_the_first_day_teach_little():
    seen = np.eye(QUOTES), np.full(QUOTES, KIND), np.full(QUOTES, 1e-3), np.zeros(QUOTES, bool)
    assert Learnt().after(*seen).scales[KIND] > 0.4


def test_quotes_that_always_agree_leave_room_for_a_change():
    seen = np.eye(QUOTES), np.full(QUOTES, KIND), np.full(QUOTES, 1e-12), np.zeros(QUOTES, bool)
    learnt = Learnt()
    for _ in range(500):
        learnt = learnt.after(*seen)
    assert learnt.scales[KIND] >= 0.01
