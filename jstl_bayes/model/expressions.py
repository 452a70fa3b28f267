"""The arithmetic inside a formula, such as ``C(minimum(Age, 3))``.

The text is parsed to a tree, which is checked and then evaluated here node by node. It is never
compiled or run, and no step may take more than a moment.
"""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from jstl_bayes.errors import InputError, listed

DEEPEST = 200
# Each function's number of variables, and the options that may follow them, in order.
FUNCTIONS: dict[str, tuple[int, tuple[str, ...]]] = {
    "I": (1, ()),
    "C": (1, ("contrasts", "spans_intercept")),
    "log": (1, ()),
    "exp": (1, ()),
    "sqrt": (1, ()),
    "abs": (1, ()),
    "minimum": (2, ()),
    "maximum": (2, ()),
    "poly": (1, ("degree", "raw")),
    "bs": (
        1,
        (
            *("df", "knots", "degree", "include_intercept"),
            *("lower_bound", "upper_bound", "extrapolation"),
        ),
    ),
    "scale": (1, ("center", "scale", "ddof")),
    "tie_first": (1, ("to",)),
    "tie_last": (1, ("to",)),
}
_HIGHEST = {"degree": 30, "df": 100}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_SYNTAX = (ast.Name, ast.Load, ast.BinOp, ast.UnaryOp, ast.Compare, ast.keyword, *_OPERATORS)
_QUOTED = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`([^`]+)`""")
_LARGEST_INTEGER = 2**62


@dataclass(frozen=True)
class Expression:
    """One factor of a formula. ``name`` is its text with standard spacing, and labels its columns.

    ``tree`` is None for a variable that stands alone.
    """

    name: str
    variables: frozenset[str]
    tree: ast.expr | None = None

    @classmethod
    def variable(cls, name: str) -> "Expression":
        return cls(name, frozenset([name]))

    @classmethod
    def parse(cls, text: str) -> "Expression":
        """Raises SyntaxError for text that cannot be read, and InputError for any other code."""
        tree = _tree(text)
        if _depth(tree) > DEEPEST:
            raise InputError(f"Its arithmetic is nested more than {DEEPEST} deep. Simplify it.")
        if not all(map(_is_allowed, ast.walk(tree))):
            raise InputError(
                "It may hold only arithmetic, comparisons and the functions "
                f"{listed(FUNCTIONS, 20)}. Compute anything else as a covariate."
            )
        called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
        names = {node for node in ast.walk(tree) if isinstance(node, ast.Name)} - called
        return cls(ast.unparse(tree), frozenset(node.id.strip("`") for node in names), tree)

    def evaluate(self, columns: Mapping[str, Any]) -> Any:
        """Its values, from a pandas Series for each variable."""
        return columns[self.name] if self.tree is None else _value(self.tree, columns)


def _depth(tree: ast.AST) -> int:
    """Counted without recursion, whose limit other libraries change."""
    depth, level = 0, [tree]
    while level:
        depth, level = depth + 1, [child for node in level for child in ast.iter_child_nodes(node)]
    return depth


def _tree(text: str) -> ast.expr:
    """Parse the text. A name in backticks, which Python cannot read, keeps them in the tree."""
    quoted: dict[str, str] = {}

    def stand_in(found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        alias = f"_in_backticks_{len(quoted)}"
        quoted[alias] = found[0]
        return f" {alias} "

    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        tree = ast.parse(_QUOTED.sub(stand_in, text).strip(), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
    return tree


def _is_allowed(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in FUNCTIONS
    if isinstance(node, ast.Constant):
        return isinstance(node.value, int | float | str | None)
    return isinstance(node, _SYNTAX)


def _value(node: ast.expr, columns: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value):
            return _bounded(value)
        case ast.Name(name):
            return columns[name.strip("`")]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_value(operand, columns))
        case ast.BinOp(left, sign, right):
            return _arithmetic(sign, _value(left, columns), _value(right, columns))
        case ast.Compare(first, signs, others):
            return _comparison(signs, [_value(side, columns) for side in (first, *others)])
        case ast.Call(ast.Name(name), arguments, keywords):
            named = [(str(item.arg), _value(item.value, columns)) for item in keywords]
            return _call(name, [_value(argument, columns) for argument in arguments], named)
    raise AssertionError(f"{ast.dump(node)} should have been refused")


def _bounded(value: Any) -> Any:
    """Python's integers grow without limit, where its floats overflow at once."""
    if isinstance(value, complex):
        raise InputError("A negative number has no fractional power.")
    return float(value) if isinstance(value, int) and abs(value) > _LARGEST_INTEGER else value


def _check_shapes(values: list[Any]) -> None:
    if len({np.shape(value) for value in values} - {()}) > 1:
        raise InputError("Combine poly or bs with another variable by : or *, outside I().")


def _arithmetic(sign: ast.operator, left: Any, right: Any) -> Any:
    if isinstance(left, str) or isinstance(right, str):
        raise InputError("Text can be compared, as in I(site == 'north'), and nothing else.")
    _check_shapes([left, right])
    if isinstance(sign, ast.Pow) and isinstance(left, int) and isinstance(right, int):
        left = float(left) if right > 64 else left
    return _bounded(_OPERATORS[type(sign)](left, right))


def _comparison(signs: list[ast.cmpop], sides: list[Any]) -> Any:
    """``1 < Age <= 3`` holds where both of its comparisons do."""
    _check_shapes(sides)
    pairs = zip(signs, pairwise(sides), strict=True)
    return reduce(operator.and_, (_OPERATORS[type(sign)](*pair) for sign, pair in pairs))


def _tied(factor: Any, end: int, to: object = None) -> dict[str, Any]:
    """A factor's contrasts, with its level at one end equal to the mean of the others, or ``to``
    one of them. Each column is a level's difference from that mean, and those sum to 0."""
    if not hasattr(factor, "cat"):
        raise InputError("tie_first and tie_last take a factor, as in tie_first(time).")
    others, labels = [str(level) for level in factor.cat.categories], factor.astype(str).to_numpy()
    tied = others.pop(end)
    if len(others) < 2 or not (to is None or str(to) in others):
        raise InputError(f"It needs three or more levels, and can tie {tied} to {listed(others)}.")
    if to is not None:
        labels = np.where(labels == tied, str(to), labels)
    return {level: 1.0 * (labels == level) - (labels == others[-1]) for level in others[:-1]}


def _call(name: str, arguments: list[Any], named: list[tuple[str, Any]]) -> Any:
    from formulaic.transforms import TRANSFORMS

    count, valid = FUNCTIONS[name]
    variables = arguments[:count]
    options = dict([*zip(valid, arguments[count:], strict=False), *named])
    if len(arguments) + len(named) != count + len(options) or not set(options) <= set(valid):
        usage = ", ".join(["x", "y"][:count] + [f"{option}=.." for option in valid])
        raise InputError(f"Write {name} as {name}({usage}).")
    for option, value in options.items():
        if not isinstance(value, int | float | str | np.number | None):
            raise InputError(f"In {name}, {option} must be a single value.")
        if option in _HIGHEST and value is not None and not 0 <= float(value) <= _HIGHEST[option]:
            raise InputError(f"In {name}, {option} must be from 0 to {_HIGHEST[option]}.")
    if name in ("C", "poly", "bs") and np.ndim(variables[0]) != 1:
        raise InputError(f"{name} takes one variable, as in {name}(Time).")
    if name.startswith("tie_"):
        return _tied(variables[0], 0 if name == "tie_first" else -1, **options)
    _check_shapes(variables)
    function = TRANSFORMS[name] if name in ("I", "C", "poly", "bs", "scale") else getattr(np, name)
    return function(*variables, **options)
