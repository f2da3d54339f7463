"""The families that a user chooses for a fit, checked in the same way for any number of series."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from levycore.estimate.status import SampleError
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Clayton, Independence
from levycore.model.copulas.nested import NestedClayton
from levycore.model.copulas.two_sided import TwoSidedClayton
from levycore.model.margins.jump_law import JumpLaw
from levycore.model.margins.shifted import NOT_FOR_FITS, Shifted
from levycore.model.processes.names import in_order

CopulaChoice = type[LevyCopula] | LevyCopula
LawChoice = type[JumpLaw] | Sequence[type[JumpLaw]] | Mapping[str, type[JumpLaw]]


class Start(NamedTuple):
    """The copula that a fit starts from. With `find_groups`, the data choose a tree's groups."""

    copula: LevyCopula
    find_groups: bool = False

    @property
    def dependent(self) -> bool:
        """Whether the model says that the series depend on each other."""
        return not isinstance(self.copula, Independence)

    @property
    def advice_on_groups(self) -> str:
        """What is left to try when the fitted tree misses some pairs."""
        if self.find_groups:
            return "No tree may suit these data, so fit the pairs that matter to you by themselves."
        if len(self.copula.params) > 1:
            return "Try other groups, or pass the class in place of your tree, to have them found."
        return "Try copula=NestedClayton."


def _member_of(choice: CopulaChoice) -> LevyCopula:
    if isinstance(choice, LevyCopula):
        return choice
    if choice is TwoSidedClayton or isinstance(choice, TwoSidedClayton):
        raise TypeError(
            "there is no fit of a two-sided copula. The fits couple clocks, by a positive copula "
            "such as Clayton"
        )
    if not (isinstance(choice, type) and issubclass(choice, LevyCopula)):
        raise TypeError(
            f"copula must be a family such as Clayton, or a copula to start from, not {choice!r}"
        )
    if choice is NestedClayton:
        return Clayton.examples()[0]
    if choice.built_from_parts():
        raise TypeError(
            f"{choice.__name__} is built from parts: pass an instance, which the fit starts from"
        )
    return choice.examples()[0]


def start_for(choice: CopulaChoice, count: int) -> Start:
    """The starting copula for a user's choice and `count` series.

    For three series or more, it is a tree, or a copula that has no parameter.
    """
    if count == 1 and choice is None:
        choice = Independence
    copula = _member_of(choice)
    if count == 1:
        return Start(Independence())
    if isinstance(copula, NestedClayton):
        copula.require_components(count)
        # A tree of two components has one group.
        return Start(Clayton(copula.delta) if count == 2 else copula)
    if count == 2:
        return Start(copula)
    if type(copula) is Clayton:
        one_group = NestedClayton(copula.delta, range(count))
        return Start(one_group, find_groups=choice is NestedClayton)
    if copula.domains or count > copula.max_dimension:
        raise SampleError(
            "for three columns or more, copula must be NestedClayton, a tree of your own, "
            f"Clayton, or for bars Independence or CompleteDependence, not {type(copula).__name__}"
        )
    return Start(copula)


def _is_law(choice: object) -> bool:
    return isinstance(choice, type) and issubclass(choice, JumpLaw)


def _is_shifted(choice: object) -> bool:
    family = choice if isinstance(choice, type) else type(choice)
    return issubclass(family, Shifted)


def laws_for(choice: LawChoice, names: tuple[str, ...], count: int) -> Sequence[type[JumpLaw]]:
    """A family of jump laws for each series."""
    laws = in_order(choice, names, count, "jumps")
    if not isinstance(laws, Sequence):
        laws = [laws] * count
    if any(map(_is_shifted, laws)):
        raise TypeError(NOT_FOR_FITS)
    if len(laws) != count or not all(map(_is_law, laws)):
        each = "a pair of families" if count == 2 else f"one for each of the {count} columns"
        raise TypeError(f"jumps must be a family such as Weibull, or {each}, not {choice!r}")
    return laws
