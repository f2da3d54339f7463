"""Lévy copulas: the interface, the families, and the ways to build more of them."""

from levycore.compat.modules import families_of_old_pickles as __getattr__  # noqa: F401
