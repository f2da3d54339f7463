"""The nested Clayton Lévy copula: unequal dependence among any number of components.

To simulate a jump, each group gets a frailty: a random number that its members share, and given
which they are independent. Here it is on the scale of log tail levels. Given the frailty w of a
group with the parameter δ,

    a component's log level is      w − ln(E)/δ,   for a standard exponential E
    a deeper group's frailty is     w + ln(S)/δ′,  for its δ′ and a positive stable S of index δ/δ′
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from typing import ClassVar, Self

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import CLAYTON_LIMITS, Clayton, Independence
from levycore.model.family import Domain, parameter
from levycore.model.numerics import Array


def _log_kanter_ratio(angle: Array, alpha: float) -> Array:
    """The scaled log of Kanter's function, (1 − α)·ln(A(angle)/A(0)), which is 0 or more.

    A is Kanter's function:

        A(θ)^(1 − α) = sin(αθ)^α · sin((1 − α)θ)^(1 − α) / sin θ
    """
    multiples = [alpha, 1 - alpha, 1]
    powers = [alpha, 1 - alpha, -1]
    # With sin(x)/x in place of each sine, the product is divided by its limit at 0.
    sincs = np.sinc(np.multiply.outer(multiples, angle / np.pi))
    return powers @ np.log(sincs)


def _frailty_step(
    outer_delta: float, inner_delta: float, count: int, rng: np.random.Generator, upward: bool
) -> Array:
    """Draws of ln(S)/δ′: the frailty of an inner group with δ′, less that of its outer one with δ.

    By Kanter (1975), a positive stable S of index α = δ/δ′ is (A(θ)/E)^((1 − α)/α), where θ is
    uniform on (0, π) and E is standard exponential. So with τ = 1/δ − 1/δ′,

        ln(S)/δ′ = τ·ln(A(θ)/A(0)) + τ·ln A(0) − τ·ln E

    `upward` says that the inner frailty is the known one. The law of S is then tilted by
    S^(−1/δ′) = A(θ)^(−τ)·E^τ, which makes E gamma with the shape 1 + τ, and gives θ a density
    proportional to A(θ)^(−τ).
    """
    alpha = outer_delta / inner_delta
    if alpha == 1:
        return np.zeros(count)
    tau = 1 / outer_delta - 1 / inner_delta

    def draw_angle_terms(size: int) -> Array:
        return _log_kanter_ratio(np.pi * rng.random(size), alpha) / outer_delta

    angle_terms = draw_angle_terms(count)
    if upward:
        # Rejection sampling: an angle is kept with the chance (A(θ)/A(0))^(−τ).
        pending = np.arange(count)
        while pending.size:
            rejected = rng.standard_exponential(pending.size) < angle_terms[pending]
            pending = pending[rejected]
            angle_terms[pending] = draw_angle_terms(pending.size)
        divisors = rng.standard_gamma(1 + tau, count)
    else:
        divisors = rng.standard_exponential(count)
    term_at_zero = (alpha * np.log(alpha) + (1 - alpha) * np.log1p(-alpha)) / outer_delta
    return angle_terms + term_at_zero - tau * np.log(divisors)


@dataclass(frozen=True)
class NestedClayton(LevyCopula):
    """The nested Clayton Lévy copula: a tree of groups of components, each with its own δ.

    A group joins its members by Clayton's formula, and a deeper group enters it with its own F in
    place of a tail level. With the first two of three components in a deeper group with δ′ ≥ δ,

        F(u₀, u₁, u₂) = (G^−δ + u₂^−δ)^(−1/δ),   G = (u₀^−δ′ + u₁^−δ′)^(−1/δ′)

    So any two components have the Clayton copula of the smallest group that holds both, and their
    tail-dependence coefficient is 2^(−1/δ) for that group's δ. Hofert's vignette simulates such
    copulas. The stable variables that this takes are drawn by Kanter's formula.

    In a fit, the whole tree's parameter is `delta`, and those of the deeper groups are `delta_2`,
    `delta_3`, …, in the order in which they are written.

    Args:
        delta: This group's δ > 0. A deeper group's may not be smaller.
        members: Two or more components' numbers, from 0, or deeper groups.

    References:
        Hofert, M. Nested Archimedean Lévy copulas. Vignette of the R package copula.
        Kanter, M. (1975). Stable densities under change of scale and total variation inequalities.
            Annals of Probability 3, 697–707.

    Example:
        >>> tree = lc.NestedClayton(1.0, [lc.NestedClayton(3.0, [0, 1]), 2])
        >>> tree.pair(0, 1), tree.pair(0, 2)
        (Clayton(delta=3.0), Clayton(delta=1.0))
    """

    delta: float = parameter(1.5, limits=CLAYTON_LIMITS)
    members: "Sequence[int | NestedClayton]"  # type: ignore[misc]  # `parameter()` gives no default
    max_dimension: ClassVar[float] = np.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        members = [
            int(member) if isinstance(member, Integral) else member for member in self.members
        ]
        if len(members) < 2 or not all(map(_is_member, members)):
            raise ValueError(
                "a group's members are two or more components' numbers or groups, not "
                f"{self.members!r}"
            )
        object.__setattr__(self, "members", tuple(members))
        for member in members:
            if isinstance(member, NestedClayton) and member.delta < self.delta:
                raise ValueError(
                    f"δ may not fall toward the leaves, and the group of {list(member.components)} "
                    f"has {member.delta:g} inside one with {self.delta:g}. Put the components that "
                    "are most strongly dependent deepest"
                )
        if len(set(self.components)) < len(self.components):
            raise ValueError(
                f"each component stands once in a tree, and this one has {list(self.components)}"
            )

    @classmethod
    def examples(cls) -> list[Self]:
        return [cls(1.5, [0, 1])]

    @cached_property
    def components(self) -> tuple[int, ...]:
        components: list[int] = []
        for member in self.members:
            components.extend(components_of(member))
        return tuple(components)

    def groups(self) -> Iterator["NestedClayton"]:
        """This group and all the deeper ones, in the order in which they are written."""
        yield self
        for member in self.members:
            if isinstance(member, NestedClayton):
                yield from member.groups()

    @property
    def params(self) -> dict[str, float]:
        params = {}
        for number, group in enumerate(self.groups(), 1):
            name = "delta" if number == 1 else f"delta_{number}"
            params[name] = group.delta
        return params

    @property
    def domains(self) -> dict[str, Domain]:
        return dict.fromkeys(self.params, super().domains["delta"])

    def with_params(self, params: Mapping[str, float]) -> "NestedClayton":
        unknown = params.keys() - self.params.keys()
        if unknown:
            raise ValueError(
                f"the tree has no parameter {min(unknown)}, only {', '.join(self.params)}"
            )
        # They come in the order of `groups`: a group's own δ, and then those of its members.
        deltas = iter({**self.params, **params}.values())

        def rebuilt(group: NestedClayton) -> NestedClayton:
            delta = next(deltas)
            members = [
                member if isinstance(member, int) else rebuilt(member) for member in group.members
            ]
            return NestedClayton(delta, members)

        return rebuilt(self)

    def require_components(self, count: int) -> None:
        if sorted(self.components) != list(range(count)):
            raise ValueError(
                f"the tree must hold the components 0 to {count - 1}, and has "
                f"{sorted(self.components)}"
            )

    def _pruned(self, places: Mapping[int, int]) -> "int | NestedClayton | None":
        """The tree of the components in `places` alone, each numbered by its place.

        A group that keeps one member gives way to it, and one that keeps none is None.
        """
        kept = []
        for member in self.members:
            pruned = places.get(member) if isinstance(member, int) else member._pruned(places)
            if pruned is not None:
                kept.append(pruned)
        if not kept:
            return None
        if len(kept) == 1:
            return kept[0]
        return NestedClayton(self.delta, kept)

    def select(self, components: Sequence[int]) -> LevyCopula:
        found = set(components).intersection(self.components)
        if len(found) < len(components):
            raise ValueError(
                f"choose distinct components from {sorted(self.components)}, not {list(components)}"
            )
        tree = self._pruned({component: place for place, component in enumerate(components)})
        if not isinstance(tree, NestedClayton):
            # One component has no other to depend on.
            return Independence()
        return Clayton(tree.delta) if len(components) == 2 else tree

    @cached_property
    def _of_two(self) -> Clayton:
        """The Clayton copula that a tree of two components is."""
        if len(self.components) > 2:
            raise ValueError(
                "this needs the copula of two components: take it from the tree with .pair(i, j)"
            )
        return Clayton(self.delta)

    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._of_two.value_in_logs(log_u, log_v)

    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._of_two.conditional_in_logs(log_u, log_v)

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        return self._of_two.density_in_logs(log_u, log_v)

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        return self._of_two.inverse_in_logs(log_u, log_p)

    def draw_partners(self, log_u: Array, count: int, rng: np.random.Generator) -> list[Array]:
        """Draws of the other components' log levels, given that of component 0.

        The frailties are drawn upward from component 0, and then all else downward.
        """
        size = log_u.size
        log_levels = {}
        waiting = deque(self._frailties_above_first(log_u, rng))
        while waiting:
            group, frailty = waiting.popleft()
            for member in group.members:
                if 0 in components_of(member):
                    # This is the way that the upward draws came.
                    continue
                if isinstance(member, int):
                    log_exponentials = np.log(rng.standard_exponential(size))
                    log_levels[member] = frailty - log_exponentials / group.delta
                else:
                    step = _frailty_step(group.delta, member.delta, size, rng, upward=False)
                    waiting.append((member, frailty + step))
        return [log_levels[component] for component in range(1, count + 1)]

    def _frailties_above_first(
        self, log_u: Array, rng: np.random.Generator
    ) -> list[tuple["NestedClayton", Array]]:
        """Each group that holds component 0, deepest first, with its frailty given that level."""
        path = [group for group in self.groups() if 0 in group.components]
        path.reverse()
        deepest = path[0]
        # Given the component's level, its E is no longer exponential, but gamma.
        gammas = rng.standard_gamma(1 + 1 / deepest.delta, log_u.size)
        frailty = log_u + np.log(gammas) / deepest.delta
        frailties = [(deepest, frailty)]
        for inner, outer in pairwise(path):
            step = _frailty_step(outer.delta, inner.delta, log_u.size, rng, upward=True)
            frailty = frailty - step
            frailties.append((outer, frailty))
        return frailties


def _is_member(candidate: object) -> bool:
    """Whether it is a component's number or a group."""
    if isinstance(candidate, int):
        return candidate >= 0
    return isinstance(candidate, NestedClayton)


def components_of(member: int | NestedClayton) -> tuple[int, ...]:
    """The components that a member of a group holds."""
    return (member,) if isinstance(member, int) else member.components
