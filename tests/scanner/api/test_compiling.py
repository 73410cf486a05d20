import pytest


@pytest.mark.parametrize(
    "arguments",
    [
        "scan --to 2025-01-06T08:00",
        "backtest bond-gamma --to 2025-01-06T08:00 --json",
        "live --feed=- --json",
        "sweep bond-gamma --grid beta=1 --to 2025-01-06T08:00 --workers 1",
    ],
)
@pytest.mark.long
def test_a_command_says_when_it_must_compile(start, dislocated, arguments):
    """The cache is a file here, and so no folder can be made in it."""
    first = start(*arguments.split(), env={"XDG_CACHE_HOME": dislocated}).wait()
    assert first.err.count("Compiling the tick kernel") == 1


def test_it_is_not_said_once_the_kernel_is_kept(start, dislocated):
    assert start("scan", "--to=2025-01-06T08:00").wait().err == ""
