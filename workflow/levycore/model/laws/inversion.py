"""From a characteristic function φ to the law of its variable Y.

The distribution function is that of Gil-Pelaez (1951). All integrals run over z > 0:

    density(y) = 1/π ∫ Re(φ(z)·exp(−izy)) dz
    cdf(y)     = 1/2 − 1/π ∫ Im(φ(z)·exp(−izy))/z dz
    E|Y − y|   = 2/π ∫ (1 − Re(φ(z)·exp(−izy)))/z² dz
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from levycore.model.laws.oscillatory import (
    Panels,
    PanelValues,
    bisect_panels,
    gauss_nodes,
    joined_panels,
    legendre_coefficients,
    truncation_error,
)
from levycore.model.laws.waves import Waves, largest_terms
from levycore.model.numerics import Array, is_rough

TOLERANCE = 1e-9
ROUGH_TOLERANCE = 1e-6
MOST_PANELS = 600
# Above the split, panels double in width, and this many are added at a time,
PANELS_A_STEP = 3
# until the transform is this small at the last few nodes.
NEGLIGIBLE = TOLERANCE / 10
LAST_NODES = 4
# Where the mean is barely finite, much of E|Y − y| comes from frequencies below this share of one
# over the spread. That part is the same for every y, and no panels could follow it to its end.
LOWEST_SHARE = 1e-30
# A law's spread is read from its transform at ever lower frequencies, each this share of the last.
SPREAD_STEP = 1 / 256

# A revival is about as narrow as the transform's first peak, so panels of this many `frequency`
# cannot miss it.
REVIVAL_PANEL = 8
MOST_REVIVAL_PANELS = 1500
TRIALS_A_REVIVAL_PANEL = 8
# Revivals that are left out blur the law's steps, which moves a probability by a few hundredths.
BLURRING_ERROR = 0.1
# An error at the frequency z begins to average out where z·y passes this.
AVERAGING_PHASE = 4

# Waves are followed until the quickest has turned by this phase, and their series takes over there.
LAST_PHASE_OF_WAVES = 64
# Up to there, this many panels of equal width miss none of their peaks.
PANELS_OVER_WAVES = 256
NEGLIGIBLE_TERM = NEGLIGIBLE / 100
# Atoms that agree to so many digits are one.
PLACE_DIGITS = 15


class LocalError(NamedTuple):
    """The error of a transform near one frequency."""

    frequency: float
    error: float


class Atoms(NamedTuple):
    """A law's atoms: their `places`, in rising order, and their probability `masses`."""

    places: Array
    masses: Array

    def cdf(self, y: Array) -> Array:
        passed = np.searchsorted(self.places, y, side="right")
        return np.asarray(np.append(0, np.cumsum(self.masses))[passed])


def _merged_atoms(sums: Array, masses: Array) -> Atoms:
    """The atoms at these `sums`, with those that differ only by rounding made one.

    In floating point 3·0.1 is not 0.3. The atom goes to the lower, and so counts at both.
    """
    written = np.array([float(f"{place:.{PLACE_DIGITS}g}") for place in sums])
    places, atom_of_sum = np.unique(written, return_inverse=True)
    np.minimum.at(places, atom_of_sum, sums)
    return Atoms(places, np.bincount(atom_of_sum, masses, places.size))


@dataclass(frozen=True)
class Transform:
    """A variable Y, by its characteristic function.

    Attributes:
        exponent: −log E exp(izY), for z > 0.
        atom: P(Y = 0).
        mean: Infinite or NaN if there is none.
        frequency: A z at which the transform has begun to fall.
        reach: Up to what multiple of that z the exponent can be computed.
        errors: Those that are known of the transform.
        revives_until: Up to this z the transform may rise again after it has died out.
        waves: Those of jumps that have a threshold, which never stop oscillating.
    """

    exponent: Callable[[Array], Array]
    atom: float
    mean: float
    frequency: float
    reach: float = 1e100
    errors: tuple[LocalError, ...] = ()
    revives_until: float = 0.0
    waves: Waves | None = None

    def atoms(self) -> Atoms:
        if self.waves and self.waves.limit:
            counts, _ = largest_terms(self.waves.limit, NEGLIGIBLE_TERM)
            [masses] = self.waves.limit.terms(counts).real
            return _merged_atoms(counts @ self.waves.sizes, masses)
        if not self.atom:
            return Atoms(np.empty(0), np.empty(0))
        return Atoms(np.zeros(1), np.array([self.atom]))


DEGENERATE = Transform(lambda z: 0j * z, atom=1.0, mean=0.0, frequency=1.0)


class Values(NamedTuple):
    """A law's density, distribution function and mean absolute deviation at some points y.

    Attributes:
        pdf: The density, which leaves out the atoms.
        cdf: P(Y ≤ y).
        distance: E|Y − y|.
        error: That of `cdf`. That of `distance` is about this times the law's `spread`.
    """

    pdf: Array
    cdf: Array
    distance: Array
    error: Array


class Inversion:
    """The Fourier inversion of a transform: the module's three integrals, split at its `frequency`.

    Below the split, the terms that make the integrals singular are integrated in closed form. Above
    it, the atoms are taken out, so that what is left decays. Each panel holds three functions: one
    for the density, one for the distribution function, and one for E|Y − y|.

    Attributes:
        centre: Where the law lies, by the transform's phase at the split.
        offset: The mean less the centre, or 0 if there is no mean.
        spread: About E|Y − centre|, if there is a mean. It is far above 1/split where most of the
            law lies very near 0, as on a gamma clock of a small shape.
        near, far: The panels below the split, and above it.
        terms: For a transform with waves, the panels of each term of its series, beyond `far`.
        highest_frequency: Where the last of all those panels ends.
    """

    def __init__(self, transform: Transform) -> None:
        self.transform = transform
        self.tolerance = ROUGH_TOLERANCE if is_rough.get() else TOLERANCE
        self.atoms = transform.atoms()
        self.split = transform.frequency
        phase_at_split = -transform.exponent(np.array([self.split]))[0].imag
        self.centre = float(phase_at_split / self.split)
        self.offset = transform.mean - self.centre if np.isfinite(transform.mean) else 0.0
        self.spread = self._spread()
        self.errors = list(transform.errors)
        self.near = self._near_panels()
        self.far = self._far_panels()
        self.terms = self._panels_of_terms(transform.waves) if transform.waves else []
        self.highest_frequency = max(panels.high[-1] for panels in [self.far, *self.terms])
        self.missed_distance = 0.0
        if np.isfinite(transform.mean) and self.near.high[0] * self.spread <= LOWEST_SHARE:
            self.missed_distance = self._missed_distance()

    def _missed_distance(self) -> float:
        """What the lowest panel misses of E|Y − y|. Its function goes on to 0 as a power of z."""
        end = self.near.high[0]
        z = end * np.array([SPREAD_STEP, 1])
        nearer, at_end = -self._centred_less_one(z).real / z**2
        power = np.log(nearer / at_end) / np.log(SPREAD_STEP)
        in_panel = self.near.series[0, 2, 0].real * end
        return float(2 / np.pi * (at_end * end / (1 + power) - in_panel))

    def _exponent(self, z: Array) -> Array:
        return self.transform.exponent(z.ravel()).reshape(z.shape)

    def _centred_less_one(self, z: Array) -> Array:
        """The characteristic function of Y − centre, less 1."""
        return np.asarray(special.expm1(-self._exponent(z) - 1j * z * self.centre))

    def _spread(self) -> float:
        """The law's spread: a lower bound on E|Y − centre|, or 1/split if that is more.

        The bound is the peak of |φ(z) − 1|/z, for the characteristic function φ of Y − centre.
        """
        spread = 1 / self.split
        z = np.array([self.split])
        while np.isfinite(self.transform.mean):
            z *= SPREAD_STEP
            further = float(np.abs(self._centred_less_one(z) / z)[0])
            if not further > 2 * spread:
                break
            spread = further
        return spread

    def _note_errors(self, panels: PanelValues) -> None:
        self.errors += map(LocalError, panels.low, panels.errors)

    def _sample_near(self, low: Array, high: Array) -> PanelValues:
        z = gauss_nodes(low, high)
        change = self._centred_less_one(z)
        for_pdf = 1 + change
        for_cdf = change / z
        for_distance = (1j * z * self.offset - change) / z**2
        values = np.stack([for_pdf, for_cdf, for_distance], axis=1)
        errors = truncation_error(values[:, 1])
        if np.isfinite(self.transform.mean):
            is_followed = high * self.spread > LOWEST_SHARE
            errors = errors + is_followed * truncation_error(values[:, 2].real) / self.spread
        return PanelValues(low, high, values, errors * (high - low))

    def _near_panels(self) -> Panels:
        edges = np.array([0, self.split])
        near = bisect_panels(edges, self._sample_near, self.tolerance, MOST_PANELS)
        self._note_errors(near)
        carriers = np.full(near.low.size, self.centre)
        return Panels(near.low, near.high, carriers, legendre_coefficients(near.values))

    def _over_revivals(self, sample: Callable[[Array, Array], PanelValues]) -> PanelValues:
        """Panels of equal width, from the split to where the transform can rise no more."""
        width = REVIVAL_PANEL * self.split
        until = self.transform.revives_until
        if until > MOST_REVIVAL_PANELS * width:
            until = MOST_REVIVAL_PANELS * width
            self.errors.append(LocalError(0.0, BLURRING_ERROR))
        doubling = self.split * 2.0 ** np.arange(round(np.log2(REVIVAL_PANEL)))
        edges = np.append(doubling, np.arange(width, until + 2 * width, width))
        most = TRIALS_A_REVIVAL_PANEL * edges.size + MOST_PANELS
        return bisect_panels(edges, sample, self.tolerance, most)

    def _over_waves(
        self, sample: Callable[[Array, Array], PanelValues], waves: Waves
    ) -> PanelValues:
        """Panels from the split to where the transform is negligible, or its series takes over."""
        last = max(LAST_PHASE_OF_WAVES / np.abs(waves.sizes).max(), 2 * self.split)
        last = min(last, self.transform.reach * self.split)
        doubling = self.split * 2.0 ** np.arange(1 + np.ceil(np.log2(last / self.split)))
        negligible = waves.coefficients(doubling).bound() < NEGLIGIBLE_TERM
        end = doubling[1:][negligible[1:]].min(initial=doubling[-1])
        narrowest = REVIVAL_PANEL * self.split
        over_waves = np.arange(0, end, max(narrowest, end / PANELS_OVER_WAVES))
        revives_until = min(self.transform.revives_until, MOST_REVIVAL_PANELS * narrowest)
        over_revivals = np.arange(0, revives_until, narrowest)
        edges = np.unique(np.concatenate([doubling, over_waves, over_revivals]))
        edges = edges[(edges >= self.split) & (edges <= end)]
        most = TRIALS_A_REVIVAL_PANEL * edges.size + MOST_PANELS
        return bisect_panels(edges, sample, self.tolerance, most)

    def _until_negligible(
        self,
        sample: Callable[[Array, Array], PanelValues],
        reached: float,
        size_of: Callable[[Array], Array],
    ) -> list[PanelValues]:
        """Panels that double in width until the transform is negligible.

        `size_of` gives the transform's size from a panel's values.
        """
        steps = []
        budget = MOST_PANELS
        while True:
            edges = reached * 2.0 ** np.arange(PANELS_A_STEP + 1)
            step = bisect_panels(edges, sample, self.tolerance, max(budget, 0))
            steps.append(step)
            # Each halving added one panel, and tried two.
            budget -= 2 * (step.low.size - PANELS_A_STEP)
            reached = edges[-1]
            remainder = float(size_of(step.values[-1])[-LAST_NODES:].max())
            # A remainder of NaN also ends it.
            if not remainder > NEGLIGIBLE or reached > self.transform.reach * self.split:
                break
        self.errors.append(LocalError(reached, remainder))
        return steps

    def _far_panels(self) -> Panels:
        carrier_by_ends: dict[tuple[float, float], float] = {}

        def sample(low: Array, high: Array) -> PanelValues:
            z = gauss_nodes(low, high)
            exponent = self._exponent(z)
            # A law far from 0 turns quickly, and the turning is taken out of each panel.
            carriers = (exponent[:, 0] - exponent[:, -1]).imag / (z[:, -1] - z[:, 0])
            carrier_by_ends.update(zip(zip(low, high), carriers))
            of_atoms = np.exp(1j * z[..., None] * self.atoms.places) @ self.atoms.masses
            rest = (np.exp(-exponent) - of_atoms) * np.exp(-1j * z * carriers[:, None])
            return PanelValues(low, high, _far_functions(rest, z), truncation_error(rest))

        steps = []
        if self.transform.waves:
            steps.append(self._over_waves(sample, self.transform.waves))
        else:
            reached = self.split
            if self.transform.revives_until > self.split:
                steps.append(self._over_revivals(sample))
                reached = steps[-1].high[-1]
            steps += self._until_negligible(sample, reached, lambda values: np.abs(values[0]))
        far = joined_panels(steps)
        self._note_errors(far)
        carriers = np.array([carrier_by_ends[ends] for ends in zip(far.low, far.high)])
        return Panels(far.low, far.high, carriers, legendre_coefficients(far.values))

    def _panels_of_terms(self, waves: Waves) -> list[Panels]:
        start = self.far.high[-1]
        counts, left_out = largest_terms(waves.coefficients(np.array([start])), NEGLIGIBLE_TERM)
        self.errors.append(LocalError(0.0, left_out))
        if not counts.size:
            return []
        if waves.limit:
            [atoms] = waves.limit.terms(counts).real
        else:
            # The one atom is in the term that has no jump of any wave.
            atoms = np.where(counts.any(axis=1), 0.0, self.transform.atom)

        def sample(low: Array, high: Array) -> PanelValues:
            z = gauss_nodes(low, high)
            terms = waves.coefficients(z.ravel()).terms(counts) - atoms
            values = terms.reshape(*z.shape, -1).swapaxes(1, 2)
            return PanelValues(low, high, values, truncation_error(values).sum(axis=1))

        steps = self._until_negligible(sample, start, lambda values: np.abs(values).sum(axis=0))
        sampled = joined_panels(steps)
        self._note_errors(sampled)
        panels = []
        for values, carrier in zip(sampled.values.swapaxes(0, 1), counts @ waves.sizes):
            matters = np.abs(values).max(axis=1) > NEGLIGIBLE_TERM
            used = slice(1 + np.flatnonzero(matters).max(initial=0))
            low = sampled.low[used]
            high = sampled.high[used]
            series = legendre_coefficients(_far_functions(values[used], gauss_nodes(low, high)))
            panels.append(Panels(low, high, np.full(low.size, carrier), series))
        return panels

    def _far_integrals(self, y: Array) -> Array:
        total = self.far.fourier(y, open_ended=not self.transform.waves)
        for panels in self.terms:
            total += panels.fourier(y, open_ended=True)
        return total

    def _error_at(self, y: Array) -> Array:
        """The error of the distribution function at each y.

        An error at a high frequency averages out, except near where the law may be singular.
        """
        frequencies, errors = np.array(self.errors).T
        singular = [0.0, self.centre, *(panels.carrier[0] for panels in self.terms)]
        from_singular = np.abs(y[:, None] - singular).min(axis=1)
        damping = np.maximum(1, np.outer(from_singular, frequencies) / AVERAGING_PHASE)
        return (errors / damping).sum(axis=1) / np.pi

    def at(self, y: Array) -> Values:
        split = self.split
        centred = y - self.centre
        masses = self.atoms.masses
        from_atoms = y[:, None] - self.atoms.places
        near_pdf, near_cdf, near_distance = self.near.fourier(y).T
        far_pdf, far_cdf, far_distance = self._far_integrals(y).T
        # ∫ sin(z·centred)/z dz below the split, and ∫ sin(z·from_atoms)/z dz above it.
        sine_below = _sine_integral(split * centred)
        whole_sines = np.where(from_atoms < 0, -np.pi / 2, np.pi / 2)
        sines_above = whole_sines - _sine_integral(split * from_atoms)

        # An atom's part of each integral has a closed form. It is taken off below the split for
        # the density, and put back above it for the others.
        pdf = (near_pdf + far_pdf).real - split * np.sinc(split * from_atoms / np.pi) @ masses
        cdf = np.pi / 2 + sine_below + sines_above @ masses - (near_cdf + far_cdf).imag
        singular_terms = (centred - self.offset) * sine_below + np.cos(split * centred) / split
        distance = singular_terms + (near_distance - far_distance).real
        distance -= (np.cos(split * from_atoms) / split - from_atoms * sines_above) @ masses
        distance = 2 * distance / np.pi + self.missed_distance
        return Values(pdf / np.pi, cdf / np.pi, distance, self._error_at(y))


def _far_functions(rest: Array, z: Array) -> Array:
    """The three functions of a panel above the split, as (panel, function, node)."""
    return np.stack([rest, rest / z, rest / z**2], axis=1)


def _sine_integral(x: Array) -> Array:
    return special.sici(x)[0]
