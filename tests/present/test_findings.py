import pytest

from levycore.present.report.findings import against_the_strongest


@pytest.mark.parametrize(
    ("wins", "losses", "tests", "verdict"),
    [
        (3, 0, 6, "beat"),
        (0, 1, 1, "lose"),
        (1, 0, 3, "are not clearly"),
        (0, 2, 6, "are not clearly"),
        (5, 1, 6, "are not clearly"),
        (0, 0, 1, "are not clearly"),
    ],
)
def test_the_lead_claims_no_more_than_the_tests_show(wins, losses, tests, verdict):
    assert against_the_strongest(wins, losses, tests).startswith(verdict)
