import pytest

from levycore.clocks import Clock


@pytest.mark.parametrize(
    ("typical", "unit", "words"),
    [
        (4.2e6, 1e6, "a million units of volume"),
        (999, 1, "a unit of volume"),
        (1000, 1e3, "a thousand units of volume"),
        (0.04, 1e-3, "a thousandth of a unit of volume"),
        (3e17, 1e12, "a trillion units of volume"),
    ],
)
def test_the_unit_follows_the_typical_bar(typical, unit, words):
    clock = Clock.of_volume(typical)
    assert (clock.unit, clock.one_unit) == (unit, words)
