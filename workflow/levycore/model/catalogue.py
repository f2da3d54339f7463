"""The base classes, with every built-in family loaded. Look families up through this module."""

# Importing a module defines its families, which is what registers them.
from levycore.model.copulas import families, homogeneous, mixture, nested  # noqa: F401
from levycore.model.copulas.copula import LevyCopula
from levycore.model.family import Family
from levycore.model.margins import infinite_activity, shifted  # noqa: F401
from levycore.model.margins.jump_laws import JumpLaw
from levycore.model.margins.margin import Margin

__all__ = ["Family", "JumpLaw", "LevyCopula", "Margin"]
