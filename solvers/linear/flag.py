"""`active`, a second name for a block's binary `serves`, which Pyomo also uses for itself."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import ARG_TYPE, register_arg_type
from pyomo.core.expr.numvalue import NumericValue

ActiveFlag = pyo.ScalarVar  # the class of `serves` in models pickled by version 0.1

# What an Expression has of its own, and the Var should answer instead.
_OF_THE_VAR = {"set_value", "name", "local_name", "getname", "parent_block", "model", "pprint"}


class ServesOrActive(ExpressionData):  # type: ignore[misc]
    """Stands for `serves` in arithmetic, and passes on attributes such as `value` and `fix`.

    Pyomo asks whether a block is active by `if block.active` or by comparing that with True or
    False, and both are answered for the block. Arithmetic puts `serves` itself into expressions.
    Where this object stands alone, as in `Objective(expr=block.active)`, it is a named expression.
    """

    __slots__ = ("_is_active",)
    __iadd__, __isub__, __imul__ = NumericValue.__add__, NumericValue.__sub__, NumericValue.__mul__

    def __init__(self, serves: VarData, is_active: bool) -> None:
        super().__init__(serves)
        self._is_active = is_active

    def as_numeric(self) -> VarData:
        return self.expr

    def __bool__(self) -> bool:
        return self._is_active

    def __eq__(self, other: object) -> Any:
        return bool(self) is other if isinstance(other, bool) else self.expr == other

    def __ne__(self, other: object) -> Any:
        return bool(self) is not other if isinstance(other, bool) else self.expr != other

    def __hash__(self) -> int:
        return hash(self.expr)

    def __getattribute__(self, name: str) -> object:
        is_the_vars = name in _OF_THE_VAR or not (name[0] == "_" or hasattr(type(self), name))
        return getattr(self.expr, name) if is_the_vars else super().__getattribute__(name)

    def __setattr__(self, name: str, value: object) -> None:
        if name[0] == "_":
            super().__setattr__(name, value)
        else:
            setattr(self.expr, name, value)


register_arg_type(ServesOrActive, ARG_TYPE.ASNUMERIC)
