"""How births follow from coefficients."""

from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Ints
from jstl_bayes.errors import InputError
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.model.predictors import Block, Parts

CLOSED = -1


class Entry:
    """Classes of occasions with equal births. Each class's total is a coefficient.

    Births are 0 where a group's occasion is ``closed``, and where it is ``unsampled``: animals
    that arrive by then are counted at the next, as they would be if the occasion were left out.

    With shared entry the classes belong to the first group, and each other group has one further
    coefficient: its size over the first group's.

    Attributes
    ----------
    class_of : (group, occasion)
        The position of each occasion's coefficient, or ``CLOSED`` where births are fixed at 0.
    fraction : (group, occasion)
        Each occasion's part of its class.
    owner, opens_at : (class,)
        The group that each class belongs to, and its first occasion.
    """

    def __init__(
        self, formula: str, shared: bool, design: StudyDesign, closed: Bools, unsampled: Bools
    ) -> None:
        self.shared = shared and design.n_groups > 1
        classes = self._classes(formula, shared, unsampled)
        is_open = ~closed & ~unsampled
        if self.shared:
            if (closed != closed[0]).any():
                raise InputError(
                    "entry is fixed in only some groups, so the groups cannot share it. Fix it in "
                    "all of them, or leave out --shared-entry."
                )
            classes = self._classes(formula, shared, unsampled.all(axis=0, keepdims=True))
            is_open = is_open.any(axis=0, keepdims=True)
        if not is_open.any(axis=1).all():
            raise InputError("Births are fixed at 0 at every occasion. Leave at least one free.")
        group, occasion = np.nonzero(is_open)
        _, first, within, sizes = np.unique(
            group * design.n_occasions + classes[is_open],
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.owner, self.opens_at = group[first], occasion[first]
        class_of, fraction = np.full(is_open.shape, CLOSED), np.zeros(is_open.shape)
        class_of[is_open], fraction[is_open] = within, 1 / sizes[within]
        self.class_of = np.broadcast_to(class_of, closed.shape)
        self.fraction = np.broadcast_to(fraction, closed.shape)

        labels = tuple(
            f"{design.groups[g]}, {design.occasions[j]}"
            for g, j in zip(self.owner, self.opens_at, strict=True)
        )
        self.blocks = [Block("entry", "births", labels)]
        if self.shared:
            self.blocks.append(Block("entry", "size_ratios", design.groups[1:]))

    @staticmethod
    def _classes(formula: str, shared: bool, unsampled: Bools) -> Ints:
        """(group, occasion): a number that is the same for occasions with equal births."""
        text, occasion = str(formula).replace(" ", ""), np.indices(unsampled.shape)[1]
        if text not in ("~time", "~group*time", "~time*group", "~1", "~group"):
            raise InputError(
                f"entry must be ~time, or ~1 for equal births after the first occasion, not "
                f"{formula!r}. For groups that share their entry, add --shared-entry "
                "(shared_entry=True)."
            )
        if shared and "group" in text:
            raise InputError(f"entry {formula} cannot be shared by the groups. Use ~time or ~1.")
        first_sampled = unsampled.argmin(axis=1, keepdims=True)
        return occasion if "time" in text else (occasion > first_sampled).astype(int)

    @property
    def n_classes(self) -> Ints:
        """The number of classes of each group that owns some."""
        return np.bincount(self.owner)

    def births(self, parts: Parts, math: Any) -> Any:
        """(group, occasion). ``math`` is a tape, or anything with the same functions."""
        births = parts["births"][np.maximum(self.class_of, 0)] * self.fraction
        if self.shared:
            births = births * math.concatenate([np.ones(1), parts["size_ratios"]])[:, None]
        return births
