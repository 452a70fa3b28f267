"""How births follow from coefficients."""

from collections.abc import Collection

import numpy as np

from jstl_bayes.errors import InputError
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.model.predictors import Block


class Entry:
    """Classes of occasions with equal births. Each class's total is a coefficient.

    Births are 0 at ``closed`` occasions, and at ``unsampled`` ones: animals that arrive by those
    are counted at the next, as they would be if the occasion were left out.

    With shared entry the classes belong to the first group, and each other group has one further
    coefficient: its size over the first group's.

    Attributes
    ----------
    class_of : (group, occasion)
        The position of each occasion's coefficient, or -1 where births are fixed at 0.
    fraction : (group, occasion)
        Each occasion's part of its class.
    """

    def __init__(
        self,
        formula: str,
        shared: bool,
        design: StudyDesign,
        closed: Collection[int],
        unsampled: Collection[int],
    ) -> None:
        k, text = design.n_occasions, str(formula).replace(" ", "")
        if text in ("~time", "~group*time", "~time*group"):
            classes = np.arange(k)
        elif text in ("~1", "~group"):
            first_sampled = min(set(range(k)) - set(unsampled), default=0)
            classes = (np.arange(k) > first_sampled).astype(int)
        else:
            raise InputError(
                f"entry must be ~time, or ~1 for equal births after the first occasion, not "
                f"{formula!r}. For groups that share their entry, add --shared-entry "
                "(shared_entry=True)."
            )
        if shared and "group" in text:
            raise InputError(f"entry {formula} cannot be shared by the groups. Use ~time or ~1.")
        is_open = ~np.isin(np.arange(k), [*closed, *unsampled])
        if not is_open.any():
            raise InputError("Births are fixed at 0 at every occasion. Leave at least one free.")
        _, first, within, sizes = np.unique(
            classes[is_open], return_index=True, return_inverse=True, return_counts=True
        )
        self.shared = shared and design.n_groups > 1
        self.n_classes = len(first)
        offsets = np.arange(design.n_groups)[:, None] * (0 if self.shared else self.n_classes)
        self.class_of = np.full((design.n_groups, k), -1)
        self.class_of[:, is_open] = offsets + within
        self.fraction = np.zeros((design.n_groups, k))
        self.fraction[:, is_open] = 1 / sizes[within]

        owners = design.groups[:1] if self.shared else design.groups
        labels = tuple(
            f"{group}, {design.occasions[j]}"
            for group in owners
            for j in np.flatnonzero(is_open)[first]
        )
        self.blocks = [Block("entry", "births", labels)]
        if self.shared:
            self.blocks.append(Block("entry", "size_ratios", design.groups[1:]))
