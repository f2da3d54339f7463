import numpy as np
import pytest

import levycore as lc
from support.laws import TABLE_1
from support.nearest_clayton import grid_of, nearest

U, V = grid_of(TABLE_1[0])


@pytest.mark.parametrize(("delta", "eta"), [(0.61, 0.99), (3.0, 0.2)])
def test_a_clayton_copula_is_nearest_to_itself(delta, eta):
    copula, gap = nearest(lc.TwoSidedClayton(delta, eta)(U[:, None], V), U, V)
    assert (copula.delta, copula.eta, gap) == pytest.approx((delta, eta, 0), abs=1e-5)


def test_without_drift_the_signs_are_independent_and_no_other_delta_is_nearer():
    values = lc.TimeChangedBrownian(TABLE_1[0], (0, 0), (1, 2)).levy_copula(U, V)
    copula, gap = nearest(values, U, V)
    assert copula.eta == pytest.approx(0.5, abs=1e-5)
    gaps = [
        np.abs(lc.TwoSidedClayton(delta, 0.5)(U[:, None], V) - values).max()
        for delta in np.linspace(1, 2, 201)
    ]
    assert gap <= min(gaps) <= 1.01 * gap
