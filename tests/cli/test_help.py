import pytest

from tests.support import run


@pytest.mark.parametrize("command", ["interpolate", "sample", "validate", "info", "plot", "check"])
def test_only_flags_are_listed_under_the_headings(command):
    text = run(command, "--help").stdout
    assert text.count("\nRunning:") == 1
    assert not [line for line in text.splitlines() if line.split()[:1] in (["INPUT"], ["GRID"])]
