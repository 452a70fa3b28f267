"""Expanding a formula such as ``group * time`` into its terms.

formulaic knows the algebra, but runs parts of a formula as Python, even while parsing it. So it
parses only a skeleton, in which every name and every call is replaced by a name of ours.
"""

import math
import re
from typing import Any

import formulaic
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import ASTNode, Factor, Term, Token

from jstl_bayes.errors import InputError
from jstl_bayes.model.expressions import Expression

MOST_TERMS, MOST_PRODUCTS = 300, 50_000
_STRUCTURE = re.compile(r"[-+*/:^~]+|[()\[\]]|[0-9.]*[0-9][0-9.]*")


def expand(text: str) -> tuple[formulaic.SimpleFormula, dict[str, Expression]]:
    """The terms, and the expression behind each factor. formulaic need only look factors up."""
    skeleton, behind = _skeleton(text)
    _count_terms(DefaultFormulaParser().get_ast(skeleton))
    parsed = formulaic.Formula(skeleton)
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise SyntaxError(text)

    def restored(factor: Factor) -> Factor:
        if factor.expr not in behind:
            return factor
        return Factor(behind[factor.expr].name, eval_method="lookup")

    terms = [Term(map(restored, term.factors)) for term in parsed]
    used = [behind[f.expr] for term in parsed for f in term.factors if f.expr in behind]
    return formulaic.SimpleFormula(terms), {expression.name: expression for expression in used}


def _skeleton(text: str) -> tuple[str, dict[str, Expression]]:
    """The formula with a stand-in for each factor, and the expression that each stands for."""
    stand_ins: dict[str, str] = {}
    behind, parts = {}, []
    for token in tokenize(text):
        if token.kind in (Token.Kind.NAME, Token.Kind.PYTHON):
            read = Expression.variable if token.kind is Token.Kind.NAME else Expression.parse
            expression = read(token.token)
            stand_in = stand_ins.setdefault(expression.name, f"x{len(stand_ins)}")
            behind[stand_in] = expression
            parts.append(stand_in)
        elif token.token == "in":
            parts.append("%in%")
        elif _STRUCTURE.fullmatch(token.token):
            parts.append(token.token)
        else:
            raise SyntaxError(text)
    return " ".join(parts), behind


def _count_terms(node: Any) -> int:
    """At most how many terms a part of a formula gives. Too many are refused before expanding."""
    if not isinstance(node, ASTNode):
        return 1
    counts = [_count_terms(argument) for argument in node.args]
    match node.operator.symbol:
        case "*":
            count = sum(counts) + math.prod(counts)
        case ":":
            count = math.prod(counts)
        case "**" | "^":
            count = _count_in_power(counts[0], list(node.args)[1])
        case _:
            count = sum(counts)
    if count > MOST_TERMS:
        raise InputError(f"It has more than {MOST_TERMS} terms. Keep fewer interactions.")
    return count


def _count_in_power(n_terms: int, exponent: Any) -> int:
    if not (isinstance(exponent, Token) and exponent.token.isdigit()):
        raise InputError("A power of terms must be a whole number, as in (group + time)**2.")
    order = int(exponent.token)
    if order > 16 or order * n_terms**order > MOST_PRODUCTS:
        raise InputError(f"Interactions of order {order} are too many. Use a lower power.")
    return sum(math.comb(n_terms, size) for size in range(1, order + 1))
