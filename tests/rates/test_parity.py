import math

import numpy as np
import pytest

from rates.parity import implied_euro_rate


def test_the_series_for_growth_is_the_exponential_on_both_sides_of_its_limit():
    for rate in np.linspace(-0.2, 0.2, 401).tolist():
        expected = math.expm1(rate / 4) * 4
        assert implied_euro_rate(rate, 1.1, 1.1, 0.25, 0.0) == pytest.approx(expected, abs=1e-15)
