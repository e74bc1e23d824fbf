"""Translating Pyomo expressions into operations on a tape."""

import math
from collections.abc import Iterator

from pyomo.common.numeric_types import native_types
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData
from pyomo.core.expr import ExpressionBase
from pyomo.core.expr import numeric_expr as numeric
from pyomo.core.expr import relational_expr as relational

from hybridlot.formulations.errors import InputError
from hybridlot.solvers.bridge.casadi_tape import CasadiTape, Recorded, Slot

_SMOOTH_FUNCTIONS = (
    "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh".split()  # noqa: SIM905
)
_FUNCTIONS = {name: name for name in _SMOOTH_FUNCTIONS} | {"abs": "fabs"}
_OPERATORS = {
    numeric.ProductExpression: "times",
    numeric.DivisionExpression: "rdivide",
    numeric.PowExpression: "power",
    relational.EqualityExpression: "eq",
}


class Translator:
    """Translates each shared subexpression once, and folds whatever is constant to a float."""

    def __init__(self) -> None:
        self.tape = CasadiTape()
        self.variables: list[VarData] = []
        self.fixed_variables: list[VarData] = []
        self._done: dict[int, Recorded] = {}
        self._roots: list[
            numeric.NumericValue
        ] = []  # alive, so that no id in `_done` is used again

    def translate(self, root: numeric.NumericValue, owner: ComponentData) -> Recorded:
        """`owner` is the constraint or objective to name in an error."""
        self._roots.append(root)
        done = self._done
        # An explicit stack, since a long chain of operations would exhaust Python's own.
        stack: list[tuple[ExpressionBase, Iterator[ExpressionBase], list[Recorded]]] = []
        values: list[Recorded] = []
        node, pending = None, iter([root])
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
                result = done[id(node)] = _apply(self.tape, node, values, owner)
                node, pending, values = stack.pop()
                values.append(result)

    def _leaf(self, leaf: numeric.NumericValue, owner: ComponentData) -> Recorded:
        if leaf.is_variable_type():
            if not leaf.fixed:
                self.variables.append(leaf)
                return self.tape.variable()
            self.fixed_variables.append(leaf)
        value: float | None = leaf(exception=False)
        if value is None:
            raise InputError(f"{leaf.name} in {owner.name} has no value; it must be given one")
        return value if value.__class__ in (str, bool) or not _is_number(value) else float(value)


def _is_number(value: object) -> bool:
    return hasattr(value, "__float__")


def _apply(
    tape: CasadiTape, node: ExpressionBase, values: list[Recorded], owner: ComponentData
) -> Recorded:
    if node.is_named_expression_type():
        if values[0] is None:
            raise InputError(f"{node.name} in {owner.name} has no expression")
        return values[0]
    slots = [value for value in values if isinstance(value, Slot)]
    if not slots:
        try:  # despite its underscore, this is what Pyomo's manual has a visitor call
            constant: float = node._apply_operation(values)
        except (ArithmeticError, ValueError):
            return math.nan  # harmless in the branch of an Expr_if that is not taken
        return math.nan if isinstance(constant, complex) else constant
    if isinstance(node, numeric.SumExpression):
        constant = sum([value for value in values if not isinstance(value, Slot)])
        return tape.total([*slots, constant] if constant else [*slots])
    if isinstance(node, numeric.ProductExpression) and 0 in values:
        return 0.0
    for kind, function in _OPERATORS.items():
        if isinstance(node, kind):
            return tape.apply(function, *values)
    if isinstance(node, numeric.NegationExpression):
        return tape.apply("minus", 0.0, *values)
    if isinstance(node, numeric.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return tape.apply(_FUNCTIONS[node.getname()], *values)
    if isinstance(node, numeric.Expr_ifExpression):
        if values[0].__class__ is not Slot:
            return values[1] if values[0] else values[2]
        return tape.apply("if_else", *values)
    if isinstance(node, relational.InequalityExpression):
        return _compare(tape, node.strict, values[0], values[1])
    if isinstance(node, relational.RangedExpression):
        sides = (_compare(tape, node.strict[at], values[at], values[at + 1]) for at in (0, 1))
        return tape.apply("logic_and", *sides)
    raise InputError(
        f"{owner.name} applies {node.getname()} ({type(node).__name__}) to a variable, which is "
        f"not supported; use arithmetic, Expr_if or {', '.join(_FUNCTIONS)}"
    )


def _compare(tape: CasadiTape, strict: bool, left: Recorded, right: Recorded) -> Recorded:
    if isinstance(left, Slot) or isinstance(right, Slot):
        return tape.apply("lt" if strict else "le", left, right)
    return left < right if strict else left <= right
