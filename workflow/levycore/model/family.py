"""What copulas, jump laws and margins share: named parameters, each with its domain."""

import inspect
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from levycore.model.numerics import require_number

# math.exp overflows just beyond 709.
LARGEST_EXPONENT = 700
# How far from its start, on the line, a fit looks for a parameter that has no limits.
SEARCH_RADIUS = 15


@dataclass(frozen=True)
class Domain:
    """A parameter's open interval, and the transform that frees it of its bounds for a search.

    The unconstrained parameter of a value x is

        x                                 if `lower` is −∞
        ln(x − lower)                     if only `upper` is infinite
        ln(x − lower) − ln(upper − x)     otherwise

    Attributes:
        lower: The parameter lies strictly above this.
        upper: The parameter lies strictly below this.
        limits: The range that fits search, if it is fixed.
        examples: Typical values. Fits start from the first.
    """

    lower: float = 0.0
    upper: float = math.inf
    limits: tuple[float, float] | None = None
    examples: tuple[float, ...] = ()

    def to_unconstrained(self, value: float) -> float:
        """The unconstrained parameter of this value."""
        if self.lower == -math.inf:
            return value
        log_above_lower = math.log(value - self.lower)
        if self.upper == math.inf:
            return log_above_lower
        return log_above_lower - math.log(self.upper - value)

    def from_unconstrained(self, point: float) -> float:
        """The inverse of `to_unconstrained`."""
        if self.lower == -math.inf:
            return point
        if self.upper == math.inf:
            return self.lower + math.exp(min(point, LARGEST_EXPONENT))
        odds_against = math.exp(min(-point, LARGEST_EXPONENT))
        return self.lower + (self.upper - self.lower) / (1 + odds_against)

    def slope(self, value: float) -> float:
        """The derivative of `from_unconstrained`, at the point that gives this value."""
        if self.lower == -math.inf:
            return 1.0
        if self.upper == math.inf:
            return value - self.lower
        share_above = (self.upper - value) / (self.upper - self.lower)
        return (value - self.lower) * share_above

    def search_range(self, start: float) -> tuple[float, float]:
        """The unconstrained range that a fit searches. Without limits, it lies around `start`."""
        if self.limits:
            lowest, highest = self.limits
            return self.to_unconstrained(lowest), self.to_unconstrained(highest)
        centre = self.to_unconstrained(start)
        return centre - SEARCH_RADIUS, centre + SEARCH_RADIUS


def parameter(
    *examples: float,
    lower: float = 0.0,
    upper: float = math.inf,
    limits: tuple[float, float] | None = None,
) -> Any:
    """Declare a family's parameter, as a field of its dataclass.

    Args:
        examples: Typical values. Fits start from the first, and the property tests run on all of
            them.
        lower: The parameter lies strictly above this.
        upper: The parameter lies strictly below this.
        limits: The range that fits search. A fit that reaches either end is reported as ending on a
            boundary.

    Example:
        >>> from dataclasses import make_dataclass
        >>> Share = make_dataclass("Share", [("share", float, lc.parameter(0.5, upper=1.0))])
        >>> Share(0.7)
        Share(share=0.7)
    """
    return field(metadata={"domain": Domain(lower, upper, limits, examples)})


_DECLARED_DOMAINS: dict[type, dict[str, Domain]] = {}


def _declared_domains(family: type) -> dict[str, Domain]:
    """The domain of each field that `parameter` declared, by name. It is cached."""
    if family not in _DECLARED_DOMAINS:
        _DECLARED_DOMAINS[family] = {
            item.name: item.metadata["domain"] for item in fields(family) if item.metadata
        }
    return _DECLARED_DOMAINS[family]


def _normalised_name(name: str) -> str:
    """The spelling in which "HuslerReiss", "husler_reiss" and "Hüsler-Reiss" are the same."""
    spelling = name.lower().replace("ü", "u")
    for separator in "_- ":
        spelling = spelling.replace(separator, "")
    return spelling


def is_built_in(cls: type) -> bool:
    """Whether the class is levycore's, and not a user's."""
    return cls.__module__.startswith("levycore.")


def concrete_subclasses(base: type[Any]) -> Iterator[type[Any]]:
    """The subclasses at any depth that are not abstract.

    Those of one parent come in the order in which they were defined.
    """
    for child in base.__subclasses__():
        if not inspect.isabstract(child):
            yield child
        yield from concrete_subclasses(child)


@dataclass(frozen=True)
class Family:
    """A frozen dataclass whose fields, declared with `parameter`, are checked and can be fitted."""

    def __post_init__(self) -> None:
        for name, domain in _declared_domains(type(self)).items():
            value = require_number(f"{type(self).__name__}: {name}", getattr(self, name))
            if not domain.lower < value < domain.upper:
                raise ValueError(
                    f"{type(self).__name__}: {name} must lie strictly between "
                    f"{domain.lower:g} and {domain.upper:g}, not {value!r}"
                )
            object.__setattr__(self, name, value)

    @property
    def domains(self) -> dict[str, Domain]:
        """Each parameter's range, by name."""
        return _declared_domains(type(self))

    @property
    def params(self) -> dict[str, float]:
        """Each parameter's value, by name."""
        return {name: getattr(self, name) for name in self.domains}

    def with_params(self, params: Mapping[str, float]) -> Self:
        """A copy with these parameters changed."""
        return type(self)(**{**vars(self), **params})

    def from_unconstrained(self, coordinates: Iterable[float]) -> Self:
        """The member with these unconstrained parameters. Any further ones are ignored."""
        params = {}
        for (name, domain), point in zip(self.domains.items(), coordinates):
            params[name] = domain.from_unconstrained(point)
        return self.with_params(params)

    # Its released name.
    from_line = from_unconstrained

    @classmethod
    def built_from_parts(cls) -> bool:
        """Whether a member needs more than numbers, as a mixture does."""
        positional = [item.name for item in fields(cls) if not item.kw_only]
        return any(name not in _declared_domains(cls) for name in positional)

    @classmethod
    def examples(cls) -> list[Self]:
        """Typical members. A family that is built from parts gives its own."""
        domains = _declared_domains(cls).values()
        if not domains:
            return [cls()]
        # The first member takes each parameter's first example, and so on.
        examples_by_parameter = [domain.examples for domain in domains]
        return [cls(*values) for values in zip(*examples_by_parameter)]

    @classmethod
    def families(cls) -> dict[str, type[Self]]:
        """Every concrete subclass by name: defining a class is all that registers it.

        A name that levycore has stays with levycore's class.
        """
        every = list(concrete_subclasses(cls))
        ours = {family.__name__: family for family in every if is_built_in(family)}
        return ours | {family.__name__: family for family in every if family.__name__ not in ours}

    @classmethod
    def _offered(cls) -> list[str]:
        """The names that a message offers to choose from."""
        return list(cls.families())

    @classmethod
    def named(cls, name: str) -> type[Self]:
        """The family with this name, in any letter case, with or without underscores."""
        for known, family in cls.families().items():
            if _normalised_name(known) == _normalised_name(name):
                return family
        raise ValueError(
            f"there is no {cls.__name__} named {name!r}; choose from {', '.join(cls._offered())}"
        )
