"""The arguments of a simulated population, checked and laid out along their axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jstl_bayes.arrays import Floats
from jstl_bayes.errors import InputError, listed, whole_number
from jstl_bayes.histories import axes
from jstl_bayes.histories.axes import ARGUMENT_OF, RATES
from jstl_bayes.histories.design import MAX_VISITS

type Dims = Mapping[str, str | Sequence[str]]

SHARES = ("mixture_share", *axes.AGE_SHARES)
ROUNDING = 0.002  # how far shares may be from adding to 1, so that thirds can be written 0.333

# The axes of a rate whose array comes with no names.
PLAIN_AXES = {
    "phi": ("group", "interval"),
    "p": ("group", "occasion"),
    "retention": ("group", "cohort", "interval", "tag"),
    "joint_loss": ("group", "cohort", "interval"),
    "unrecognised": ("group",),
    "leave": ("group", "interval"),
    "stay_away": ("group", "interval"),
    "transient": ("group", "occasion"),
    "resight": ("group", "occasion"),
}

_SETS_LENGTH = {
    "animal_age": "age_classes",
    "mixture": "mixture_share",
    "since": "since_classes",
    "visit": "visits",
    "recapture": "visits",
}


def _numbers(name: str, value: Any) -> Floats:
    try:
        array = np.asarray(value, dtype=float)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be numbers, in rows of one length, not {value!r}.") from None
    counted = name in ("N", "entry")
    if not ((array >= 0) & (array <= (1e15 if counted else 1))).all():
        raise InputError(
            f"{name} must be {'0 or more' if counted else 'from 0 to 1'}, not {value!r}."
        )
    return array


def spread(name: str, value: Any, shape: tuple[int, ...]) -> Floats:
    """A view of ``value`` with this shape, broadcast from the right."""
    array = _numbers(name, value)
    if len(shape) == 4:  # a tag rate, whose cohort and tag are the first axes to be left out
        array = np.atleast_2d(array)[:, None] if array.ndim <= 2 else array
        array = array[..., None] if array.ndim == 3 else array
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        cure = " To vary it along other axes, name them in dims." * (name in ARGUMENT_OF.values())
        raise InputError(
            f"{name} must be numbers that broadcast to shape {shape}, not {value!r}.{cure}"
        ) from None


def checked_dims(dims: Any) -> Dims:
    """The dims by each parameter's own name. The name of its argument may stand for that."""
    if dims is None:
        return {}
    if not isinstance(dims, Mapping) or not all(
        isinstance(names, str | list | tuple) and all(isinstance(name, str) for name in names)
        for names in dims.values()
    ):
        raise InputError(
            f"dims must give rates the names of their axes, as in {{'phi': 'animal_age'}}, "
            f"not {dims!r}."
        )
    rate_of = {argument: name for name, argument in ARGUMENT_OF.items()}
    dims = {rate_of.get(name, name): names for name, names in dims.items()}
    if unknown := [name for name in dims if name not in RATES + SHARES]:
        known = listed([*rate_of, *SHARES], 20)
        raise InputError(f"dims cannot name the axes of {listed(unknown)}. It takes {known}.")
    return dims


def visits(value: Any, occasions: int) -> tuple[int, ...]:
    """The number of visits at each occasion, from one number or from one for each."""
    given = np.array(value, dtype=object).ravel().tolist()
    numbers = tuple(whole_number(number, "visits", 1, MAX_VISITS) for number in given)
    if len(numbers) not in (1, occasions):
        raise InputError(
            f"visits has {len(numbers)} numbers. Give one, or one for each of the {occasions} "
            "occasions."
        )
    return numbers * (occasions // len(numbers))


def rate(name: str, value: Any, dims: Dims, sizes: Mapping[str, int]) -> Floats:
    """A view of a rate over all of its axes, which takes no more memory than ``value``."""
    if name in dims:
        array = _numbers(ARGUMENT_OF[name], value)
        named = () if array.ndim == 0 else dims[name]
    else:
        named = PLAIN_AXES[name]
        shape = tuple(sizes[axis] for axis in named)
        if name == "joint_loss":
            array = spread(name, value, (*shape, 1))[..., 0]
        else:
            array = spread(ARGUMENT_OF[name], value, shape)
    try:
        array = axes.arrange(name, array, named, sizes)
    except InputError as error:
        hints = [
            f" {setting} sets the length of {axis}."
            for axis, setting in _SETS_LENGTH.items()
            if axis in named
        ]
        raise InputError(f"{error}{''.join(hints)}") from None
    return np.broadcast_to(array, [sizes[axis] for axis in axes.AXES[name]])


def _adding_to_one(name: str, shares: Floats) -> Floats:
    totals = shares.sum(axis=1, keepdims=True)
    if (abs(totals - 1) > ROUNDING).any():
        found = listed(f"{total:g}" for total in np.unique(totals))
        raise InputError(f"The shares in {name} must add to 1, and they add to {found}.")
    return shares / totals


def shares(name: str, value: Any, dims: Dims, n_groups: int) -> Floats:
    """Shares (group, class), with as many classes as were given."""
    array, kind = np.atleast_1d(_numbers(name, value)), axes.AXES[name][-1]
    named = dims.get(name, axes.AXES[name][-array.ndim :])
    named = (named,) if isinstance(named, str) else tuple(named)
    n_classes = dict(zip(named, array.shape, strict=False)).get(kind, 1)
    array = axes.arrange(name, array, named, {"group": n_groups, kind: n_classes})
    return _adding_to_one(name, np.broadcast_to(array, (n_groups, n_classes)))


def ages(name: str, value: Any, dims: Dims, n_groups: int, age_classes: int) -> Floats:
    """The shares (group, animal_age) of the animals when they are first present."""
    if isinstance(value, str):
        if value not in ("youngest", "oldest"):
            raise InputError(
                f"{name} must be 'youngest', 'oldest' or a share for each age class, not {value!r}."
            )
        value, dims = np.eye(age_classes)[0 if value == "youngest" else -1], {}
    found = shares(name, value, dims, n_groups)
    if found.shape[1] != age_classes:
        raise InputError(
            f"{name} has {found.shape[1]} shares, and age_classes is {age_classes}. "
            "Give one share for each age class."
        )
    return found


def noted_ages(value: Any, shape: tuple[int, int, int]) -> Floats:
    """The shares (group, occasion, animal_age) of the released animals whose age is noted."""
    found = spread("noted_ages", value, shape).reshape(-1, shape[-1])
    return _adding_to_one("noted_ages", found).reshape(shape)


def evidence(given: Mapping[str, Any], n_groups: int) -> tuple[tuple[str, ...], dict[str, Floats]]:
    """The levels, and their chances (group, level). A level that is left out has no chance."""
    for name, chances in given.items():
        if not isinstance(chances, Mapping) or not all(
            isinstance(level, str) and level.strip() for level in chances
        ):
            raise InputError(
                f"{name} must give each level's name a chance, as in "
                f"{{'scar': 0.7, 'clean': 0.3}}, not {chances!r}."
            )
    levels = tuple(dict.fromkeys(level for chances in given.values() for level in chances))
    tables = {}
    for name, chances in given.items():
        table = np.zeros((n_groups, len(levels)))
        for level, chance in chances.items():
            table[:, levels.index(level)] = spread(f"{name}[{level}]", chance, (n_groups,))
        tables[name] = _adding_to_one(name, table)
    return levels, tables


def unrepeated(view: Floats) -> Floats:
    """A broadcast view cut to length 1 along the axes that only repeat."""
    return view[tuple(slice(None) if stride else slice(1) for stride in view.strides)]
