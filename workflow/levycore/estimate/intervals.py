"""Confidence intervals from standard errors."""

import math

import numpy as np
from scipy import special

from levycore.model.family import Domain

# With this many degrees of freedom, Student's t stands for the normal law.
MOST_DEGREES = 1e9
# The number of points on a confidence ellipse at which a product is evaluated.
ELLIPSE_POINTS = 1440
# Keeps exp(b) from overflowing.
GREATEST_EXPONENT = 600

# For an estimate a·exp(b), with b = 0 at the estimate: the standard error of a, that of b, and
# their correlation. It is a plain tuple, as saved fits and pickles hold it.
Product = tuple[float, float, float]


def critical_value(level: float, degrees: float) -> float:
    """The (1 + level)/2 quantile of Student's t. The degrees of freedom may be infinite."""
    return float(special.stdtrit(min(degrees, MOST_DEGREES), (1 + level) / 2))


def wald_interval(
    value: float, error: float, domain: Domain, quantile: float
) -> tuple[float, float]:
    """The Wald interval on the scale g that maps the domain to the whole line, such as the log.

    By the delta method its ends are:

        g⁻¹(g(value) ± quantile · error · g′(value))
    """
    centre = domain.to_unconstrained(value)
    half_width = quantile * error / domain.slope(value)
    return domain.from_unconstrained(centre - half_width), domain.from_unconstrained(
        centre + half_width
    )


def product_interval(value: float, product: Product, quantile: float) -> tuple[float, float]:
    """The range of a·exp(b) over the confidence ellipse of a and b.

    That is the likelihood-ratio interval if both are normal. With ρ for their correlation, the
    ellipse is, over all angles φ:

        a = value + quantile · error(a) · cos φ
        b = quantile · error(b) · cos(φ − arccos ρ)

    μ is such a product: a mean return, which may have either sign, over the clock's mean. The error
    of the second grows with the units of the trades, through the exponent, and no one scale makes
    the product normal.
    """
    a_error, b_error, correlation = product
    angles = np.linspace(0, 2 * np.pi, ELLIPSE_POINTS, endpoint=False)
    a = value + quantile * a_error * np.cos(angles)
    b = quantile * b_error * np.cos(angles - math.acos(correlation))
    on_ellipse = a * np.exp(np.minimum(b, GREATEST_EXPONENT))
    return float(on_ellipse.min()), float(on_ellipse.max())
