"""Formulas written once, as NumPy would have them, and kept as a table that the kernels can run.

A :class:`Term` is an array of quantities that depend on the inputs. Arithmetic on terms computes
nothing: it adds operations to their :class:`Tape`. Running the tape backwards gives the gradient,
so no formula needs a derivative written by hand.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jstl_bayes.arrays import Bools, Floats, Ints
from jstl_bayes.likelihood.kernels import arithmetic, recording
from jstl_bayes.likelihood.kernels.arithmetic import LEFT, OPERATION
from jstl_bayes.likelihood.kernels.recording import ONE, ZERO

type Operand = Term | ArrayLike
type Logs = list[tuple[Term, ArrayLike]]
"""A weighted sum of logarithms: pairs of a term and its weights, which broadcast."""


class Term:
    """An array of nodes of a tape. Equal nodes are equal whatever the inputs."""

    __array_ufunc__ = None  # so that NumPy leaves ``array * term`` to the term

    def __init__(self, tape: "Tape", nodes: Any) -> None:
        self.tape, self.nodes = tape, np.asarray(nodes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nodes.shape

    @property
    def possible(self) -> Bools:
        """Where the term is not always 0."""
        return self.nodes != ZERO

    def __getitem__(self, index: Any) -> "Term":
        return Term(self.tape, self.nodes[index])

    def __setitem__(self, index: Any, value: Operand) -> None:
        self.nodes[index] = self.tape.term(value).nodes

    def __add__(self, other: Operand) -> "Term":
        return self.tape.apply(recording.SUM, self, other)

    def __mul__(self, other: Operand) -> "Term":
        return self.tape.apply(arithmetic.PRODUCT, self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Operand) -> "Term":
        return self.tape.apply(recording.DIFFERENCE, self, other)

    def __rsub__(self, other: Operand) -> "Term":
        return self.tape.apply(recording.DIFFERENCE, other, self)

    def __pow__(self, exponent: ArrayLike) -> "Term":
        return self.tape.apply(arithmetic.POWER, self, exponent)

    def __truediv__(self, other: Operand) -> "Term":
        return self * self.tape.term(other) ** -1.0

    def copy(self) -> "Term":
        return Term(self.tape, self.nodes.copy())

    def reshape(self, shape: Sequence[int]) -> "Term":
        return Term(self.tape, self.nodes.reshape(shape))

    def where(self, condition: ArrayLike, otherwise: Operand = 0.0) -> "Term":
        """This term where the condition holds."""
        other = self.tape.term(otherwise)
        return Term(self.tape, np.where(condition, self.nodes, other.nodes))

    def sum(self, axis: int = -1) -> "Term":
        layers = np.moveaxis(self.nodes, axis, 0)
        return Term(self.tape, self.tape.add_up(layers))


class Tape:
    """A growing table of operations on one vector of inputs."""

    def __init__(self) -> None:
        self._nodes: Ints = np.zeros((0, 4), dtype=np.int64)
        self._size = 0
        self._grow()
        self._constants: dict[float, int] = {}
        for value in (0.0, 1.0, -1.0):  # ZERO, ONE and MINUS_ONE
            self._constant(value)

    def _record(self, operation: int, left: ArrayLike, right: ArrayLike) -> Ints:
        operands = np.empty((2, *np.broadcast(left, right).shape), dtype=np.int64)
        operands[0], operands[1] = left, right
        lefts, rights = operands.reshape(2, -1)
        while True:
            done, self._size = recording.record(
                self._nodes, self._slots, self._size, operation, lefts, rights
            )
            if done == len(lefts):
                return operands[0]
            lefts, rights = lefts[done:], rights[done:]
            self._grow()

    def _grow(self) -> None:
        """Make four times the room. Its size stays a power of 2, which the hash table needs."""
        room = np.zeros((max(3 * len(self._nodes), 1024), 4), dtype=np.int64)
        self._nodes = np.concatenate([self._nodes, room])
        self._slots = np.full(2 * len(self._nodes), recording.EMPTY)
        recording.fill_slots(self._nodes[: self._size], self._slots)

    def _constant(self, value: float) -> int:
        if value not in self._constants:
            self._constants[value] = int(
                self._record(arithmetic.CONSTANT, len(self._constants), ZERO)
            )
        return self._constants[value]

    def term(self, value: Operand) -> Term:
        """A term as it is, or numbers as constants."""
        if isinstance(value, Term):
            return value
        if isinstance(value, float | int):
            return Term(self, self._constant(float(value)))
        numbers = np.asarray(value)
        if numbers.dtype == bool or ((numbers == 0) | (numbers == 1)).all():
            return Term(self, np.where(numbers, ONE, ZERO))
        distinct, which = np.unique(numbers.astype(float), return_inverse=True)
        nodes = np.array([self._constant(number) for number in distinct.tolist()], dtype=np.int64)
        return Term(self, nodes[which].reshape(numbers.shape))

    def inputs(self, positions: ArrayLike) -> Term:
        """The elements of the vector of inputs at these positions."""
        return Term(self, self._record(arithmetic.INPUT, positions, ZERO))

    def filled(self, shape: Sequence[int], value: float) -> Term:
        return Term(self, np.full(shape, self._constant(value)))

    def apply(self, operation: int, left: Operand, right: Operand = 0.0) -> Term:
        return Term(self, self._record(operation, self.term(left).nodes, self.term(right).nodes))

    def add_up(self, layers: Ints) -> Ints:
        """The nodes that sum an array of nodes over its first axis."""
        while len(layers) > 512:  # halving takes few calls
            half = len(layers) // 2
            paired = self._record(recording.SUM, layers[:half], layers[half : 2 * half])
            layers = np.concatenate([paired, layers[2 * half :]])
        total = layers[0].copy() if len(layers) else np.full(layers.shape[1:], ZERO)
        for layer in layers[1:]:
            total = self._record(recording.SUM, total, layer)
        return total

    def logistic(self, value: Operand) -> Term:
        return self.apply(arithmetic.LOGISTIC, value)

    def logit(self, value: Operand) -> Term:
        return self.apply(arithmetic.LOGIT, value)

    def exp(self, value: Operand) -> Term:
        return self.apply(arithmetic.EXP, value)

    def concatenate(self, parts: Iterable[Operand], axis: int = 0) -> Term:
        return Term(self, np.concatenate([self.term(part).nodes for part in parts], axis))

    def stack(self, parts: Iterable[Operand], axis: int = -1) -> Term:
        nodes = np.broadcast_arrays(*(self.term(part).nodes for part in parts))
        return Term(self, np.stack(nodes, axis))

    def program(self, terms: Iterable[Term], logs: Logs | None = None) -> "Program":
        """Just the operations that these terms, and this sum of logarithms, depend on."""
        needed, weights = np.arange(self._size) == ZERO, np.zeros(self._size)
        for term in terms:
            needed[term.nodes] = True
        for term, weight in logs or []:
            nodes, each = np.broadcast_arrays(term.nodes, weight)
            weights += np.bincount(nodes.ravel(), each.ravel(), self._size)
        recording.trace_back(self._nodes[: self._size], needed, weights)
        weights[ONE] = 0.0
        row_of, kept = np.cumsum(needed) - 1, self._nodes[: self._size][needed]
        table = kept.astype(float)
        computed = kept[:, OPERATION] > arithmetic.INPUT
        table[computed, LEFT:] = row_of[kept[computed, LEFT:]]
        constant = kept[:, OPERATION] == arithmetic.CONSTANT
        table[constant, LEFT] = np.array(list(self._constants))[kept[constant, LEFT]]
        factors = np.column_stack([row_of, weights])[weights != 0]
        return Program(table, row_of, factors)

    def function(self, term: Term) -> Callable[[Floats], Floats]:
        """A function from draws of the inputs (draw, input) to the term's values (draw, ...)."""
        program = self.program([term])
        return lambda draws: program.values(term, draws)


class Program:
    """A finished table of operations.

    Attributes
    ----------
    table
        The operations, as :mod:`.kernels.arithmetic` takes them.
    factors
        The sum of logarithms, as rows of a node and its weight.
    """

    def __init__(self, table: Floats, row_of: Ints, factors: Floats) -> None:
        self.table, self._row_of, self.factors = table, row_of, factors

    def rows(self, term: Term) -> Ints:
        """Where in the table each element of a term stands."""
        return self._row_of[term.nodes]

    def values(self, term: Term, draws: Floats) -> Floats:
        """(draw, ...): a term's values at each row of inputs."""
        return self.values_of([term], draws)[0]

    def values_of(self, terms: Sequence[Term], draws: Floats) -> list[Floats]:
        """The values of several terms, from one run of the table for each row of inputs."""
        outputs = np.concatenate([self.rows(term).ravel() for term in terms], dtype=float)
        out = np.empty((len(draws), len(outputs)))
        arithmetic.evaluate(self.table, outputs, np.array(draws, dtype=float, order="C"), out)
        parts = np.split(
            out, np.cumsum([term.nodes.size for term in terms[:-1]], dtype=int), axis=1
        )
        return [
            part.reshape(len(draws), *term.shape) for part, term in zip(parts, terms, strict=True)
        ]

    def pull_back(self, term: Term, inputs: Floats, d_term: Floats) -> Floats:
        """Turn a gradient by a term's elements into one by the inputs."""
        values, d_inputs = np.empty(len(self.table)), np.zeros(len(inputs))
        arithmetic.call_run(self.table, np.array(inputs), values)
        d_values = np.bincount(self.rows(term).ravel(), d_term.ravel(), len(values))
        arithmetic.call_pull(self.table, values, d_values, d_inputs)
        return d_inputs
