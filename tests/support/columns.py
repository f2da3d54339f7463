"""For the tests that run each guard over 1, 2, 3 and 6 columns."""

import pandas as pd
import pytest

import levycore as lc

SIX = pytest.param(6, marks=pytest.mark.slow)
ANY = pytest.mark.parametrize("count", [1, 2, 3, SIX])
SEVERAL = pytest.mark.parametrize("count", [2, 3, SIX])
NAMES = list("ABCDEF")


def frame(values):
    return pd.DataFrame(values, columns=NAMES[: values.shape[1]])


def with_last(table, values):
    """The fault is put in the last column, where a guard of the first pair would miss it."""
    return table.assign(**{table.columns[-1]: values})


def doubtful(match, fitting, *arguments, **options):
    with pytest.warns(lc.FitWarning, match=match):
        fit = fitting(*arguments, **options)
    assert fit.status == "doubtful"
    return fit
