"""Translating Pyomo expressions into CasADi's."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import casadi
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

from hybridlot.formulations.errors import InputError

_SMOOTH_FUNCTIONS = (
    "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh".split()  # noqa: SIM905
)
_FUNCTIONS = {name: getattr(casadi, name) for name in _SMOOTH_FUNCTIONS} | {"abs": casadi.fabs}

# Pyomo evaluates these with Python's operators, which CasADi's symbols also have.
_OPERATORS = (
    numeric.ProductExpression,
    numeric.DivisionExpression,
    numeric.PowExpression,
    numeric.NegationExpression,
    relational.InequalityExpression,
    relational.EqualityExpression,
)


class Translator:
    """Translates each shared subexpression once, and folds whatever is constant to a float."""

    def __init__(self, symbol_for: Callable[[Any], Any]) -> None:
        self._symbol_for = symbol_for
        self._done: dict[int, Any] = {}
        self._roots: list[Any] = []  # alive, so that no id in `_done` is used again

    def translate(self, root: Any, owner: Any) -> Any:
        """`owner` is the constraint or objective to name in an error."""
        self._roots.append(root)
        done = self._done
        # An explicit stack, since a long chain of operations would exhaust Python's own.
        stack: list[tuple[Any, Any, list[Any]]] = []
        node, pending, values = None, iter([root]), []
        while True:
            for child in pending:
                if child.__class__ in native_types:
                    values.append(child)
                elif id(child) in done:
                    values.append(done[id(child)])
                elif child.is_expression_type():
                    stack.append((node, pending, values))
                    node, pending, values = child, iter(child.args), []
                    break
                else:
                    done[id(child)] = self._leaf(child, owner)
                    values.append(done[id(child)])
            else:
                if node is None:
                    return values[0]
                result = done[id(node)] = _apply(node, values, owner)
                node, pending, values = stack.pop()
                values.append(result)

    def _leaf(self, leaf: Any, owner: Any) -> Any:
        if leaf.is_variable_type() and not leaf.fixed:
            return self._symbol_for(leaf)
        value = leaf(exception=False)
        if value is None:
            raise InputError(f"{leaf.name} in {owner.name} has no value; it must be given one")
        return value if value.__class__ in (str, bool) or not _is_number(value) else float(value)


def _is_number(value: Any) -> bool:
    return hasattr(value, "__float__")


def _apply(node: Any, values: list[Any], owner: Any) -> Any:
    if node.is_named_expression_type():
        if values[0] is None:
            raise InputError(f"{node.name} in {owner.name} has no expression")
        return values[0]
    symbols = [value for value in values if value.__class__ is casadi.SX]
    if not symbols:
        try:
            constant = node._apply_operation(values)
        except (ArithmeticError, ValueError):
            return math.nan  # harmless in the branch of an Expr_if that is not taken
        return math.nan if isinstance(constant, complex) else constant
    if isinstance(node, numeric.SumExpression):
        constant = sum(value for value in values if value.__class__ is not casadi.SX)
        return reduce(casadi.plus, [*symbols, float(constant)] if constant else symbols)
    values = [value if value.__class__ is casadi.SX else _as_float(value) for value in values]
    if isinstance(node, _OPERATORS):
        return node._apply_operation(values)
    if isinstance(node, numeric.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()](values[0])
    if isinstance(node, numeric.Expr_ifExpression):
        condition, then, otherwise = values
        if condition.__class__ is not casadi.SX:
            return then if condition else otherwise
        return casadi.if_else(condition, then, otherwise)
    if isinstance(node, relational.RangedExpression):
        below, above = (casadi.lt if strict else casadi.le for strict in node.strict)
        return casadi.logic_and(below(values[0], values[1]), above(values[1], values[2]))
    raise InputError(
        f"{owner.name} applies {node.getname()} ({type(node).__name__}) to a variable, which is "
        f"not supported; use arithmetic, Expr_if or {', '.join(_FUNCTIONS)}"
    )


def _as_float(value: Any) -> Any:
    return float(value) if _is_number(value) else value
