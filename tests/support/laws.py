import numpy as np
import pytest

import levycore as lc
from levycore.model.family import is_built_in
from levycore.study.audit import published_models

TABLE_1 = [model.clock for model, _ in published_models()]
# A fit to the Danish fires above 10 million kroner, for which R's actuar has given values.
DANISH_TOTALS = lc.Subordinator(
    lc.CompoundPoisson(
        109 / 11, lc.Shifted(lc.GeneralisedPareto(0.4969858, 6.975468), 10.0), drift=428.2339
    )
)
# A right answer misses by more than this many standard errors about once in 150,000 checks.
SIGMAS = 4.5


def members(kind):
    """The examples of every family in the package, so a new family is tested without an edit
    here.
    """
    families = [family for family in kind.families().values() if is_built_in(family)]
    return [
        pytest.param(m, id=f"{type(m).__name__}{k}")
        for f in families
        for k, m in enumerate(f.examples())
    ]


COPULAS, MARGINS, JUMP_LAWS = members(lc.LevyCopula), members(lc.Margin), members(lc.JumpLaw)


def assert_mean(sample, expected, bias=0.0):
    sample = np.asarray(sample)
    error = sample.std(axis=0) / np.sqrt(len(sample))
    assert np.all(np.abs(sample.mean(axis=0) - expected) <= SIGMAS * error + bias + 1e-12)


def assert_covariance(sample, expected):
    centred = sample - sample.mean(axis=0)
    assert_mean(centred[:, :, None] * centred[:, None, :], expected)


def assert_poisson(count, expected):
    assert abs(count - expected) <= SIGMAS * np.sqrt(expected)


def assert_recovers(fit, truth):
    assert fit.converged
    for name, value in truth.items():
        assert abs(fit.params[name] - value) <= SIGMAS * fit.std_err[name], name


def clock_params(clock):
    named = {
        f"{n}{k}": value
        for k, margin in enumerate(clock.margins, 1)
        for n, value in margin.params.items()
    }
    return named | clock.copula.params


def all_jumps(clock, horizon, rng):
    return clock.simulate_jumps(horizon, rng).clock.T


def common_jumps(clock, horizon, rng):
    sizes = clock.simulate_jumps(horizon, rng).clock
    return sizes[sizes.all(axis=1)].T.copy()
