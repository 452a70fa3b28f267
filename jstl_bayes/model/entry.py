"""How births follow from coefficients."""

from typing import Any

import numpy as np

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.errors import InputError
from jstl_bayes.model.formulas import Formula, independent_columns
from jstl_bayes.model.grid import Coordinates, Grid
from jstl_bayes.model.predictors import Block, Parts, effects_block, random_blocks
from jstl_bayes.model.priors import Prior
from jstl_bayes.model.specification import Specification

CLOSED = -1
_FREE, _EVEN = ("~time", "~group*time", "~time*group"), ("~1", "~group")


def entry_formula(text: object) -> Formula | None:
    """The formula that shapes the births after the first occasion, unless they are free or even."""
    if not (isinstance(text, str) and text.strip().startswith("~")):
        raise InputError(
            f"entry must be a formula, such as ~time, ~1, ~Time or ~(1|time), not {text!r}."
        )
    if text.replace(" ", "") in _FREE + _EVEN:
        return None
    formula = Formula.parse("entry", text.strip())
    if formula.random == "cohort":
        raise InputError("entry cannot vary by cohort, which is a tag's. Use ~(1|time).")
    return formula


class Entry:
    """Births, as the totals of classes of occasions and each occasion's part of its class.

    With ``~time`` every occasion is a class. Otherwise a group has two, its first occasion and the
    rest, and the formula gives the logarithms of the parts of the rest.

    Births are 0 where a group's occasion is ``closed``, and where it is ``unsampled``: animals
    that arrive by then are counted at the next, as they would be if the occasion were left out.

    With shared entry the classes belong to the first group, and each other group has one further
    coefficient: its size over the first group's. With shared N alone, each other group has
    coefficients that split the first group's size among its own classes.

    Attributes
    ----------
    class_of : (group, occasion)
        Each occasion's class, or ``CLOSED`` where births are fixed at 0.
    fraction : (group, occasion)
        Each occasion's part of its class, before any formula.
    owner, opens_at : (class,)
        The group that each class belongs to, and its first occasion.
    """

    def __init__(
        self, spec: Specification, coordinates: Coordinates, closed: Bools, unsampled: Bools
    ) -> None:
        self.design, formula = coordinates.design, entry_formula(spec.entry)
        self.shared = spec.shared_entry and self.design.n_groups > 1
        self.same_size = bool(spec.shared_n) and self.design.n_groups > 1
        by_group = {"group", *self.design.factors} & (formula.variables if formula else set())
        if spec.shared_entry and (by_group or (not formula and "group" in spec.entry)):
            raise InputError(
                f"entry {spec.entry} cannot be shared by the groups. Use ~time or ~1, or leave out "
                "--shared-entry."
            )
        if self.shared and (closed != closed[0]).any():
            raise InputError(
                "entry is fixed in only some groups, so the groups cannot share it. Fix it in "
                "all of them, or leave out --shared-entry."
            )
        if self.shared:
            closed, unsampled = closed[:1], unsampled.all(axis=0, keepdims=True)
        occasion = np.indices(closed.shape)[1]
        later = occasion > unsampled.argmin(axis=1, keepdims=True)
        is_open, is_free = ~closed & ~unsampled, spec.entry.replace(" ", "") in _FREE
        self._set_classes(is_open, occasion if is_free else later)
        self.blocks = self._size_blocks()
        self._shaped = np.nonzero(is_open & later)
        if formula:
            self.blocks += self._shape_blocks(formula, coordinates)

    def _set_classes(self, is_open: Bools, classes: Ints | Bools) -> None:
        if not is_open.any(axis=1).all():
            raise InputError("Births are fixed at 0 at every occasion. Leave at least one free.")
        (group, occasion), k = np.nonzero(is_open), self.design.n_occasions
        _, first, within, sizes = np.unique(
            group * k + classes[is_open], return_index=True, return_inverse=True, return_counts=True
        )
        self.owner, self.opens_at = group[first], occasion[first]
        class_of, fraction = np.full(is_open.shape, CLOSED), np.zeros(is_open.shape)
        class_of[is_open], fraction[is_open] = within, 1 / sizes[within]
        self.class_of = np.broadcast_to(class_of, (self.design.n_groups, k))
        self.fraction = np.broadcast_to(fraction, (self.design.n_groups, k))

    @property
    def fixed(self) -> Floats:
        """(group, occasion): the births where they are fixed, and otherwise NaN."""
        return np.where(self.class_of == CLOSED, 0.0, np.nan)

    @property
    def n_classes(self) -> Ints:
        """The number of classes of each group that owns some."""
        return np.bincount(self.owner)

    @property
    def is_split(self) -> Bools:
        """(class,): those that are a share of the first group's size."""
        return (self.owner > 0) & self.same_size

    @property
    def has_shape(self) -> bool:
        return any(block.role in ("effects", "offsets") for block in self.blocks)

    def _size_blocks(self) -> list[Block]:
        design = self.design
        labels = np.array(
            [
                f"{design.groups[g]}, {design.occasions[j]}"
                for g, j in zip(self.owner, self.opens_at, strict=True)
            ]
        )
        blocks = [Block("entry", "births", tuple(labels[~self.is_split].tolist()))]
        if self.shared and not self.same_size:
            blocks.append(Block("entry", "size_ratios", design.groups[1:]))
        to_come = np.searchsorted(self.owner, self.owner, "right") - np.arange(len(labels)) - 1
        if (free := self.is_split & (to_come > 0)).any():
            uniform = tuple(Prior("Beta", (1.0, float(n))) for n in to_come[free])
            blocks.append(Block("entry", "splits", tuple(labels[free].tolist()), uniform))
        return blocks

    def _shape_blocks(self, formula: Formula, coordinates: Coordinates) -> list[Block]:
        """Each group has its own total, so only what varies within a group needs a coefficient."""
        group, occasion = self._shaped
        if not len(group):
            return []
        grid = Grid("births", {"time", *formula.variables}, coordinates, shown="entry")
        rows = np.broadcast_to(grid.row_of, self.class_of.shape)[self._shaped]
        frame = {name: grid.variable(name, rows) for name in sorted(formula.variables)}
        matrix, columns = formula.matrix(frame, len(rows))
        indicator = ((matrix == 0) | (matrix == 1)).all(axis=0)
        together = group[:, None] == group
        centred = matrix - together @ matrix / together.sum(axis=1, keepdims=True)
        centred[np.abs(centred) < 1e-12 * np.abs(matrix).max(axis=0)] = 0.0
        keep, blocks = independent_columns(centred), []
        self._effects = centred[:, keep]
        if keep:
            labels = [columns[i] for i in keep]
            blocks.append(effects_block("entry", self._effects, labels, indicator[keep]))
        if formula.random:
            times, self._offset_of = np.unique(occasion, return_inverse=True)
            blocks += random_blocks("entry", [self.design.occasions[j] for j in times])
        return blocks

    def splits_of(self, totals: Floats) -> Floats:
        """The coefficients (draw, n) that give the split classes these totals (draw, class)."""
        to_come = (self.owner[:, None] == self.owner) & np.tri(len(self.owner), dtype=bool)
        splits = totals / np.maximum(totals @ to_come, 1e-300)
        return splits[:, self.is_split & (to_come.sum(axis=0) > 1)]

    def _totals(self, parts: Parts, math: Any) -> Any:
        """(class,): the births of each class."""
        totals, used = [parts["births"]], 0
        for n_classes in self.n_classes[1:] if self.same_size else []:
            left = parts["births"].sum(axis=0)[None]
            for _ in range(n_classes - 1):
                totals.append(left * parts["splits"][used])
                left, used = left * (1 - parts["splits"][used]), used + 1
            totals.append(left)
        return math.concatenate(totals)

    def _fractions(self, parts: Parts, math: Any) -> Any:
        """(group, occasion): each occasion's part of its class."""
        if not self.has_shape:
            return self.fraction
        group = self._shaped[0]
        logs = math.term(np.zeros(len(group)))
        if "effects" in parts:
            logs = logs + (parts["effects"] * self._effects).sum(axis=-1)
        if "sd" in parts:
            logs = logs + parts["sd"][0] * parts["offsets"][self._offset_of]
        position = np.zeros((len(self.n_classes), self.design.n_occasions), dtype=np.int64)
        position[self._shaped] = 1 + np.arange(len(group))
        weights = math.concatenate([np.zeros(1), math.exp(logs)])[position]
        totals = weights.sum(axis=1) + 1.0 * ~position.any(axis=1)
        return weights / totals[:, None] + self.fraction[: len(position)] * (position == 0)

    def births(self, parts: Parts, math: Any) -> Any:
        """(group, occasion). ``math`` is a tape, or anything with the same functions."""
        totals = self._totals(parts, math)[np.maximum(self.class_of, 0)]
        births = totals * self._fractions(parts, math)
        if "size_ratios" in parts:
            births = births * math.concatenate([np.ones(1), parts["size_ratios"]])[:, None]
        return births


class Releases(Entry):
    """The entry of a model of survival only: the records that start, which are conditioned on."""

    def __init__(self, starts: Floats) -> None:
        self._starts, self.blocks, self.shared, self.same_size = starts, [], False, False
        self.class_of, self.fraction = np.zeros(starts.shape, np.int64), np.zeros(starts.shape)
        self.owner = self.opens_at = np.empty(0, dtype=np.int64)

    @property
    def fixed(self) -> Floats:
        return self._starts

    def births(self, parts: Parts, math: Any) -> Any:
        return math.term(self._starts)
