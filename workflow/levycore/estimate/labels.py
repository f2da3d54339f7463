"""Names: those of the rows and columns of pandas objects, and those of a fit's parameters.

pandas is not imported, since the library must work without it.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from levycore.model.processes.names import label_text

BY_POSITION = "To pair them by position, pass .to_numpy()"
# A word of a column's name: a run of capitals, small letters after at most one capital, or digits.
WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
# What pandas' `get_indexer` gives for a label that it does not find.
NOT_FOUND = -1


def _is_labelled(values: Any) -> bool:
    """Whether this is a pandas series or frame."""
    return hasattr(values, "iloc")


def _is_frame(values: Any) -> bool:
    return _is_labelled(values) and values.ndim == 2


def names_of(values: Any) -> tuple[str, ...] | None:
    """The names of a frame's columns, or of a series. pandas' own numbering names nothing."""
    if not _is_labelled(values):
        return None
    labels = list(values.columns) if _is_frame(values) else [values.name]
    if None in labels or _are_positions(labels):
        return None
    return tuple(label_text(label) for label in labels)


def _are_positions(labels: list[Any]) -> bool:
    # A series may be either column of a pair, and is then called 0 or 1.
    columns = max(2, len(labels))
    return all(isinstance(label, int | np.integer) and label < columns for label in labels)


def same_rows(arguments: Mapping[str, Any]) -> list[Any]:
    """The arguments, with every labelled one in the row order of the first that has labels.

    The keys are their names, for the messages.
    """
    labelled = [name for name, values in arguments.items() if _is_labelled(values)]
    matched = dict(arguments)
    for name in labelled[1:]:
        reference_name = labelled[0]
        matched[name] = _rows_like(arguments[name], name, arguments[reference_name], reference_name)
    return list(matched.values())


def _rows_like(values: Any, name: str, reference: Any, reference_name: str) -> Any:
    """`values`, with its rows in the order of `reference`'s. Both must have the same row labels."""
    if values.index.equals(reference.index):
        return values
    if not (values.index.is_unique and reference.index.is_unique):
        raise ValueError(
            f"the row labels of {reference_name} and {name} differ, and some are repeated, so the "
            f"rows cannot be matched. Give both the same index. {BY_POSITION}"
        )
    try:
        places = values.index.get_indexer(reference.index)
    except (TypeError, ValueError):
        # Labels that cannot be compared match nothing.
        places = np.full(len(reference), NOT_FOUND)
    in_reference_alone = np.flatnonzero(places == NOT_FOUND)
    in_values_alone = np.setdiff1d(np.arange(len(values)), places)
    if in_reference_alone.size:
        example = reference.index[in_reference_alone[0]]
    elif in_values_alone.size:
        example = values.index[in_values_alone[0]]
    else:
        return values.iloc[places]
    raise ValueError(
        f"the row labels of {reference_name} and {name} differ: {in_reference_alone.size} are in "
        f"{reference_name} alone and {in_values_alone.size} in {name} alone, such as {example}. "
        f"Select the same rows in both. {BY_POSITION}"
    )


def same_columns(values: Any, name: str, reference: Any, reference_name: str) -> Any:
    """`values`, with its columns in the order of `reference`'s.

    Columns with unrelated names are paired by position, unless the names look swapped.
    """
    if not (_is_frame(values) and _is_frame(reference)):
        return values
    given = list(values.columns)
    wanted = list(reference.columns)
    if len(given) != len(wanted) or given == wanted:
        return values
    all_distinct = len(set(given)) == len(given)
    if all_distinct and set(given) == set(wanted):
        return values[wanted]

    found = f"the columns of {reference_name} are {wanted}, and those of {name} are {given}"
    if set(given) & set(wanted):
        raise ValueError(f"{found}. Select the same ones in both. {BY_POSITION}")
    if _look_swapped(wanted, given):
        raise ValueError(f"{found}, which look swapped. Put them in the same order. {BY_POSITION}")
    return values


def _look_swapped(wanted: list[Any], given: list[Any]) -> bool:
    """Whether some wanted name shares more words with another column than the one in its place."""
    given_words = _distinctive_words(given)
    for place, words in enumerate(_distinctive_words(wanted)):
        shared = [len(words & other) for other in given_words]
        if shared[place] < max(shared):
            return True
    return False


def _distinctive_words(labels: list[Any]) -> list[set[str]]:
    """The words that set each name apart: a and b, for trades_A and trades_B."""
    words = [_words(label) for label in labels]
    in_every_name = set.intersection(*words)
    return [unique - in_every_name for unique in words]


def _words(label: Any) -> set[str]:
    return {word.lower() for word in WORD.findall(label_text(label))}


def distinct(names: Iterable[str], taken: Collection[str], prefix: str) -> dict[str, str]:
    """Each parameter's name in a fit, made distinct from those that are taken.

    That is its own name, or the name with a prefix if another part of the model has `taken` it.
    """
    called = {name: name for name in names}
    for name in called:
        if name in taken:
            candidate = prefix + name
            while candidate in taken or candidate in called.values():
                candidate = prefix + candidate
            called[name] = candidate
    return called


def numbered(name: str, k: int, count: int) -> str:
    """The name of a parameter of the margin k, counted from 0.

    It ends in that margin's number, if there are several.
    """
    return f"{name}{k + 1}" if count > 1 else name
