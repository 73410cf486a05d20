import pytest

from scanner import Verdict


@pytest.mark.parametrize(
    ("pnl", "costs", "model_risk", "kind", "multiple", "words"),
    [
        (900, 300, 899, "gains", 4, "gains USD 900, beyond its model risk of USD 899; it breaks"),
        (
            900,
            300,
            900,
            "cannot_tell",
            4,
            "cannot tell if it gains or loses; it breaks even at 4.00",
        ),
        (-200, 800, 500, "cannot_tell", 0.75, "within its model risk of USD 500"),
        (-600, 800, 500, "loses", 0.25, "loses USD 600, which is more than its model risk"),
        (-900, 800, 0, "loses", None, "it loses even before costs"),
        (-800, 800, 0, "loses", None, "it earns nothing before costs"),
        (900, 0, 0, "gains", None, "it paid no costs"),
        (900, -100, 0, "gains", None, "earned more in spreads than it paid"),
        (900, 300, None, "cannot_tell", 4, "its model risk was not measured"),
    ],
)
def test_a_pnl_is_set_against_its_model_risk(pnl, costs, model_risk, kind, multiple, words):
    verdict = Verdict("mine", "USD", pnl, costs, model_risk)
    assert (verdict.kind, verdict.break_even_cost_multiple) == (kind, multiple)
    assert words in str(verdict)
    assert ". " not in str(verdict)
    assert "what-if" not in str(verdict)


def test_gains_that_share_an_error_do_not_net_its_risk():
    one, other = Verdict("a", "USD", 900, 100, 100), Verdict("b", "USD", -400, 50, 450)
    both = Verdict.together([one, other])
    assert (both.gross, both.pnl, both.model_risk, both.kind) == (650, 500, 550, "cannot_tell")
    assert Verdict.together([one, Verdict("old", "USD", 1, 1, None)]).model_risk is None
