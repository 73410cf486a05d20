"""The ways in to quanto pricing. The formula has its Monte Carlo in test_two_currencies.py."""

import json
import math

import pytest

import scanner

FLAGS = "quanto", "--forward", 2.5, "--years", 5, "--fx-sigma", 0.08, "--correlation", 0.3


def test_the_command_takes_percent_and_gives_basis_points(command):
    found = json.loads(command(*FLAGS, "--sigma", 0.008, "--json"))
    # 0.3 × 80 bp × 8% × 5 years.
    wanted = {"forward_percent": 2.5, "adjustment_bp": -9.6, "fair_percent": 2.404}
    assert found == pytest.approx(wanted | {"lowest_bp": -32, "highest_bp": 32})
    assert "2.4040%" in command(*FLAGS, "--sigma", 0.008)


def test_a_shifted_lognormal_rate_may_be_negative():
    found = scanner.quanto(
        -0.4, 4, fx_sigma=0.1, correlation=0.6, black_sigma=0.2, shift_percent=3.0
    )
    assert found.fair_percent == pytest.approx(2.6 * math.exp(-0.048) - 3.0)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "Give either"),
        ({"sigma": 0.01, "black_sigma": 0.2}, "Give either"),
        ({"sigma": 0.01, "shift_percent": 1.0}, "Give either"),
        ({"sigma": 80}, "0.01 is 100 bp"),
        ({"sigma": 0.01, "correlation": math.nan}, "correlation"),
    ],
)
def test_a_wrong_input_is_named(given, cause):
    with pytest.raises(scanner.UsageError, match=cause):
        scanner.quanto(2.5, 5, **{"fx_sigma": 0.08, "correlation": 0.3} | given)
