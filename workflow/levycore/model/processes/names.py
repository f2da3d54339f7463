"""Arguments that have one value for each component, matched to the components by name."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from levycore.model.numerics import Array, require_number


def label_text(label: Any) -> str:
    """A label as a component's name. The levels of a MultiIndex's label are joined by spaces."""
    if isinstance(label, tuple):
        return " ".join(map(str, label))
    return str(label)


def _are_numbers(labels: Sequence[Any]) -> bool:
    return all(isinstance(label, int | np.integer) for label in labels)


def _are_distinct(texts: Sequence[str]) -> bool:
    return len(set(texts)) == len(texts)


def _is_pandas(values: Any) -> bool:
    """Whether it is a Series or a frame. The mathematics may not import pandas to ask."""
    return hasattr(values, "iloc")


def has_labels(values: Any) -> bool:
    """Whether it is a dict, a Series or a frame."""
    return hasattr(values, "keys")


def _order_may_mislead(labels: Sequence[Any], names: Sequence[str]) -> bool:
    """Whether labels that match no name seem to ask for another pairing than by their order."""
    if not _are_numbers(labels):
        # Both sides have names, and they differ.
        return bool(names)
    # Numbers such as 2, 0, 1 look like the components' own, shuffled.
    component_numbers = list(range(len(labels)))
    are_component_numbers = sorted(labels) == component_numbers
    return are_component_numbers and list(labels) != component_numbers


def _mismatch_message(what: str, texts: list[str], names: Sequence[str], count: int) -> str:
    """The message for labels that are not the components' names."""
    if names:
        known = f"the components are {list(names)}"
    else:
        known = f"the components have only numbers, from 0 to {count - 1}"
    return f"{what} has the labels {texts}, and {known}"


def places_of(
    labels: Sequence[Any], names: Sequence[str], count: int, what: str, ordered: bool
) -> list[int]:
    """The number of the component that each label stands for.

    Labels are matched to the components' names. Failing that, a dict's keys may be the components'
    numbers. Labels that are `ordered`, as pandas' are, are instead paired with the components in
    order, if there is one for each and none of them is a name.

    Args:
        labels: The labels of an argument.
        names: The components' names. It is empty if they have none.
        count: The number of components.
        what: The argument's name, for messages.
        ordered: Whether the order of the labels means something.
    """
    texts = [label_text(label) for label in labels]
    place_of_name = {name: place for place, name in enumerate(names)}
    is_name = [text in place_of_name for text in texts]
    if all(is_name) and _are_distinct(texts):
        return [place_of_name[text] for text in texts]

    component_numbers = list(range(count))
    if not ordered and _are_numbers(labels) and set(labels).issubset(component_numbers):
        return list(labels)

    mismatch = _mismatch_message(what, texts, names, count)
    if ordered and len(labels) == count and not any(is_name):
        if _order_may_mislead(labels, names):
            warnings.warn(f"{mismatch}: they are paired in order", stacklevel=4)
        return component_numbers
    raise ValueError(mismatch)


def in_order(values: Any, names: Sequence[str], count: int, what: str, missing: Any = None) -> Any:
    """A dict, a Series or a frame's columns, in the components' order.

    Any other value is left as it is. A component without a label gets `missing`, or is refused if
    that is None.
    """
    if not has_labels(values):
        return values
    labels = list(values.keys())
    places = places_of(labels, names, count, what, ordered=_is_pandas(values))
    if missing is None and len(places) < count:
        raise ValueError(
            f"{what} needs a value for each of the {count} components, and has only {labels}"
        )
    is_frame = getattr(values, "ndim", 1) == 2
    if is_frame:
        return np.asarray(values)[:, np.argsort(places)]
    value_at = {place: value for place, (_, value) in zip(places, values.items())}
    return [value_at.get(place, missing) for place in range(count)]


def checked_names(names: tuple[str, ...], count: int) -> tuple[str, ...]:
    """The names, checked: there must be none, or a distinct one for each component."""
    if names and not len(set(names)) == len(names) == count:
        raise ValueError(f"names must be distinct, with one for each component, not {list(names)}")
    return names


def checked_rates(rate: Any, names: Sequence[str], count: int) -> Array:
    """A rate of interest for each component, from one for all, or from one for each."""
    ordered = in_order(rate, names, count, "rate")
    if np.ndim(ordered) == 0:
        ordered = [ordered] * count
    rates = np.array([require_number("rate", one) for one in ordered])
    if rates.size != count or not np.all(np.isfinite(rates)):
        raise ValueError(
            f"rate must be a finite number, or one for each of the {count} components, not {rate!r}"
        )
    return rates


def points_in_order(points: Any, names: Sequence[str], count: int, what: str) -> Any:
    """A transform's arguments, with the components in order along the last axis.

    Labels are matched as by `in_order`.
    """
    ordered = in_order(points, names, count, what)
    if has_labels(points) and isinstance(ordered, list):
        # A dict or a Series has given one number or array for each component.
        return np.stack(np.broadcast_arrays(*ordered), axis=-1)
    return ordered


def shared_labels(arguments: Sequence[Any], count: int) -> tuple[str, ...]:
    """The names of `count` components, if the Series among the arguments agree on them.

    The first sets the order. Series that are indexed by numbers have no say. The result is empty if
    there is no agreement.
    """
    labellings = []
    for values in arguments:
        is_series = _is_pandas(values) and values.ndim == 1
        if is_series and not _are_numbers(values.index):
            labellings.append(tuple(label_text(label) for label in values.index))
    if not labellings:
        return ()
    first = labellings[0]
    names_each_component = len(first) == count and _are_distinct(first)
    all_agree = all(set(labelling) == set(first) for labelling in labellings)
    return first if names_each_component and all_agree else ()


def checked_weights(weights: Any, names: Sequence[str], count: int) -> Array:
    """One weight for each component. Those that labelled weights leave out get 0."""
    if weights is None and count > 1:
        raise ValueError(
            f"give `weights`, one for each of the {count} components; (1, 0) picks the first of two"
        )
    ordered = 1.0 if weights is None else in_order(weights, names, count, "weights", missing=0)
    each = f", one for each of {', '.join(names)}" if names else ""
    rule = f"weights must be {count} finite numbers{each}, not all 0"
    if np.ma.is_masked(ordered):
        raise ValueError("some weights are masked. Give 0 for those, as with weights.filled(0)")
    try:
        values = np.atleast_1d(np.asarray(ordered, float))
    except (TypeError, ValueError):
        raise ValueError(f"{rule}, and {weights!r} is not. Give 0 for a missing one") from None
    if values.shape != (count,) or not np.all(np.isfinite(values)) or not values.any():
        raise ValueError(f"{rule}, and {weights!r} is not")
    return values
