"""The scenarios' small groups as one, whatever they hold."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from geodask.numerics.arrays import Array
from geodask.store.metadata import as_json
from geodask.store.writing import Group

BY_REALIZATION = "realization"


class Share(NamedTuple):
    """A scenario's group, and the numbers that its realizations have in the mixture."""

    group: Group
    numbers: Array


def _described(group: Group) -> dict[str, Any]:
    """Give the arrays that are not by realization."""
    return {name: array for name, array in group.arrays.items() if BY_REALIZATION not in array[0]}


def _is_same(first: Array, second: Array) -> bool:
    return np.array_equal(first, second, equal_nan=first.dtype.kind == second.dtype.kind == "f")


def describe_alike(first: Group, second: Group) -> bool:
    one, other = _described(first), _described(second)
    is_alike = one.keys() == other.keys() and all(_is_same(one[name][1], other[name][1]) for name in one)
    return is_alike and as_json(first.attributes) == as_json(second.attributes)


def mixed_group(shares: Sequence[Share], count: int, blank: float = np.nan) -> Group:
    """Put each realization in its place, with `blank` where its scenario lacks an array, or a label along an axis.

    Whatever is not by realization is that of the first scenario that has it.
    """
    groups = [share.group for share in shares]
    labels = {
        name: list(dict.fromkeys(x for group in groups if name in group.arrays for x in group.arrays[name][1].tolist()))
        for group in groups
        for name, (dims, values, _) in _described(group).items()
        if dims == (name,) and values.dtype.kind != "f" and len(set(values.tolist())) == len(values)
    }
    for group, numbers in shares:  # a group may have only the first so many
        lengths = [values.shape[0] for dims, values, _ in group.arrays.values() if dims[:1] == (BY_REALIZATION,)]
        count = min([count, *(numbers[length] for length in lengths if length < len(numbers))])
    mixed = Group(attributes=groups[0].attributes)
    for name in dict.fromkeys(name for group in groups for name in group.arrays):
        dims, _, attributes = next(group.arrays[name] for group in groups if name in group.arrays)
        having = [each for each in shares if name in each.group.arrays and each.group.arrays[name][0] == dims]
        having = [each for each in having if all(_line_up(each.group, groups, dim) for dim in {*dims} - {*labels})]
        if name == BY_REALIZATION or name in labels:
            mixed.add(name, name, labels.get(name, np.arange(count)), **attributes)
        elif having:
            mixed.add(name, dims, _placed(name, having, labels, count, blank), **attributes)
    return mixed


def _line_up(own: Group, groups: Sequence[Group], dim: str) -> bool:
    """Tell whether an axis without labels is the same as that of the first group that has it."""

    def size(group: Group) -> int | None:
        return next((values.shape[dims.index(dim)] for dims, values, _ in group.arrays.values() if dim in dims), None)

    first = next(group for group in groups if size(group) is not None)
    along = [name for name, array in first.arrays.items() if array[0] == (dim,) and name in own.arrays]
    return dim == BY_REALIZATION or (
        size(own) == size(first) and all(_is_same(first.arrays[name][1], own.arrays[name][1]) for name in along)
    )


def _placed(name: str, shares: Sequence[Share], labels: Mapping[str, list[Any]], count: int, blank: float) -> Array:
    dims, first, _ = shares[0].group.arrays[name]
    sizes = {BY_REALIZATION: count} | {dim: len(each) for dim, each in labels.items()}
    shape = [sizes.get(dim, size) for dim, size in zip(dims, first.shape, strict=True)]
    placed = np.zeros(shape, dtype=np.result_type(*(share.group.arrays[name][1].dtype for share in shares)))
    is_given = np.zeros(shape, dtype=bool)
    for group, numbers in reversed(shares):
        places = {
            dim: [labels[dim].index(x) for x in group.arrays[dim][1].tolist()]
            for dim in {*dims} & {*labels} & {*group.arrays}
        }
        values, places[BY_REALIZATION] = group.arrays[name][1], numbers[numbers < count].tolist()
        index = [
            np.array(places.get(dim, range(size)), dtype=int) for dim, size in zip(dims, values.shape, strict=True)
        ]
        placed[np.ix_(*index)], is_given[np.ix_(*index)] = values[tuple(slice(len(each)) for each in index)], True
    return placed if is_given.all() or placed.dtype.kind not in "fiub" else np.where(is_given, placed, blank)
