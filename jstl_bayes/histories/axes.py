"""The axes along which each parameter can vary. Models and simulators share these names.

``mixture`` is the hidden class. ``animal_age`` counts intervals since entry, and its last class
holds every older animal. Over an interval, an animal has the age that it had at the start of it.
``cohort`` is the occasion at which a tag was put on, ``replacement`` is 1 for a tag put on after a
record's first capture, and ``last_tag`` is 1 over an interval that a tag starts alone.

The first class of ``since`` holds over the interval after a sighting and at its end. The last holds
every longer absence, and every animal that was never caught. ``visit`` counts within an occasion,
and ``recapture`` is 1 for an animal that was caught at an earlier visit of the same occasion.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jstl_bayes.errors import InputError, listed

STATE = ("group", "mixture", "animal_age")
AXES = {
    "phi": (*STATE, "interval", "since"),
    "p": (*STATE, "occasion", "since", "visit", "recapture"),
    "retention": (*STATE, "cohort", "interval", "tag", "replacement", "last_tag"),
    "joint_loss": (*STATE, "cohort", "interval", "replacement"),
    "unrecognised": STATE,
    "leave": (*STATE, "interval", "since"),
    "stay_away": (*STATE, "interval", "since"),
    "transient": (*STATE, "occasion"),
    "resight": (*STATE, "occasion", "since"),
    "births": ("group", "occasion"),
    "mixture_share": ("group", "mixture"),
    "initial_ages": ("group", "animal_age"),
    "entrant_ages": ("group", "animal_age"),
    "evidence_new": ("group", "level"),
    "evidence_recycled": ("group", "level"),
}
OPTIONAL_RATES = ("leave", "stay_away", "transient", "resight")
"""These are 0, and play no part, unless they are asked for."""

RATES = ("phi", "p", "retention", "joint_loss", "unrecognised", *OPTIONAL_RATES)

ARGUMENT_OF = {name: name for name in RATES} | {"transient": "transients"}
"""The name of the argument, the flag and the specification's key that set each rate."""

NAMED_ONLY = ("replacement", "last_tag", "since", "visit", "recapture")
"""A plain array never has these axes. A column with one of their names keeps its own meaning."""

RESERVED = frozenset({"group", "time", "Time", "trend", "tag", "cohort", "Cohort", "age", "Age"})
"""The variables of a formula that always have the package's meaning, and never a column's."""

AGE_SHARES = {"initial_ages": "estimate", "entrant_ages": "youngest"}
"""The ages of the animals present at the first occasion and of later entrants, with defaults."""

MAX_AGE_CLASSES = 20
MAX_MIXTURE = 3
MAX_SINCE_CLASSES = 20


def axis_sizes(
    groups: int,
    occasions: int,
    mixture: int = 1,
    age_classes: int = 1,
    levels: int = 1,
    since_classes: int = 1,
    visits: int = 1,
) -> dict[str, int]:
    """The length of every axis. Tags put on at the last occasion meet no interval."""
    return {
        "group": groups,
        "mixture": mixture,
        "animal_age": age_classes,
        "occasion": occasions,
        "interval": occasions - 1,
        "cohort": occasions - 1,
        "tag": 2,
        "replacement": 2,
        "last_tag": 2,
        "level": levels,
        "since": since_classes,
        "visit": visits,
        "recapture": min(visits, 2),
    }


def default_dims(name: str, n_dims: int) -> tuple[str, ...]:
    """What the axes of a plain array mean where the user does not name them."""
    plain = [axis for axis in AXES[name] if axis not in NAMED_ONLY]
    if AXES[name][-1] not in STATE or name == "unrecognised":
        plain = [axis for axis in plain if axis not in ("mixture", "animal_age")]
    if "cohort" in plain:
        if n_dims > 2:
            return tuple(plain[:n_dims])
        plain = ["group", "interval"]
    return tuple(plain[max(len(plain) - n_dims, 0) :])


def arrange(
    name: str, values: NDArray[Any], dims: str | Sequence[str] | None, sizes: Mapping[str, int]
) -> NDArray[Any]:
    """Give ``values`` all of ``AXES[name]``, in order, with length 1 where it does not vary."""
    axes = AXES[name]
    given = default_dims(name, values.ndim) if dims is None else dims
    named = (given,) if isinstance(given, str) else tuple(given)
    if not set(named) <= set(axes) or len(set(named)) < len(named):
        raise InputError(
            f"The dims of {name} cannot be {listed(named)}. Name each once, from {listed(axes)}."
        )
    wanted = tuple(sizes[dim] for dim in named)
    if values.ndim != len(named) or any(
        length not in (1, full) for length, full in zip(values.shape, wanted, strict=True)
    ):
        shown = default_dims(name, max(values.ndim, 2)) if dims is None else named
        raise InputError(
            f"{name} has shape {values.shape}, which does not broadcast to ({listed(shown)}) = "
            f"{tuple(sizes[dim] for dim in shown)}."
        )
    in_order = values.transpose(np.argsort([axes.index(dim) for dim in named]))
    return np.expand_dims(in_order, tuple(i for i, axis in enumerate(axes) if axis not in named))
