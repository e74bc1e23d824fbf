"""Components that are worked out when they are read, as nothing tells a block of a host's edits.

Pyomo has no public hook for reading a Param, and SCIP's interface and others refuse subclasses of
Param and Var. So this module replaces a Param's private `_data`. Without that, a change to a host's
Param would leave the lot's bounds behind, and a stand-in would keep a stale value.
"""

import math
from collections.abc import Callable

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.base.block import BlockData, ScalarBlock
from pyomo.core.base.component import ComponentData
from pyomo.core.base.param import ScalarParam
from pyomo.core.expr.numvalue import NumericValue

from hybridlot.formulations.block.links import current_value
from hybridlot.formulations.block.unscaled import is_scaled, scale_maps
from hybridlot.formulations.item import FIELDS


def add_param(
    block: BlockData,
    name: str,
    value: float,
    validate: Callable[[BlockData, object], bool] | None = None,
) -> ScalarParam:
    param = pyo.Param(mutable=True, within=pyo.Any, validate=validate)
    block.add_component(name, param)
    param.set_value(value)  # Pyomo's `initialize` is slower
    return param


class _CatchingUp(dict[None, ScalarParam]):
    """A scalar Param's store, which Pyomo tests for emptiness before each reading of the value."""

    def __bool__(self) -> bool:
        if None in self and (block := self[None].parent_block()) is not None:
            block._catch_up(self[None])
        return len(self) > 0


def catch_up_when_read(param: ScalarParam) -> None:
    param._data = _CatchingUp(param._data)


class StandIn(ScalarBlock):  # type: ignore[misc]
    """A Var that takes the place of a large expression, which so enters the model only once.

    The constraint `link` makes `typical * ratio` equal to the field. Reading `typical` also sets
    `ratio`, so the block's expressions follow the host's values without a solve. The bounds of
    `ratio` follow those of the host's variables in the same way.
    """

    _field = ""
    _follows = False

    def stand_for(self, name: str, typical: float) -> None:
        for each, value in (("typical", typical), ("least", -math.inf), ("most", math.inf)):
            catch_up_when_read(add_param(self, each, value))
        self.ratio = pyo.Var(initialize=1.0, bounds=(self.least, self.most))
        self.link = pyo.Constraint(expr=self.ratio == self.parent_block().component(name) / typical)
        self._field, self._follows = name, True
        self._catch_up(self.typical)

    def _catch_up(self, read: ScalarParam) -> None:
        if not self._follows:
            return
        self._follows = False  # what follows reads and sets the same Params
        try:
            field, typical = self.parent_block().component(self._field), self.typical.value
            if read is not self.typical:
                low, high = compute_bounds_on_expr(field.expr, ignore_fixed=True)
                self.least.set_value(-math.inf if low is None else low / typical)
                self.most.set_value(math.inf if high is None else high / typical)
            else:
                value = current_value(field)
                self.ratio.stale = True  # or Pyomo would mark a loaded solution as stale
                self.ratio.set_value(None if value is None else value / typical, True)
        finally:
            self._follows = True

    def stop_following(self) -> None:
        """Once the host's variables are scaled, the field's Expression is in the wrong units."""
        self._follows = False
        for ratio in self.component_data_objects(pyo.Var):
            ratio.bounds = (None, None)


def field_of(block: BlockData, name: str) -> NumericValue:
    """An input as the formula takes it."""
    source = FIELDS[name].copies if name in block._left_out else name
    if source in block._stood_in:
        stand_in = block.component(f"{source}_stand_in")
        return stand_in.typical * stand_in.ratio
    return block.component(name)


class LotScale(pyo.Suffix):  # type: ignore[misc]
    """A `scaling_factor` suffix that gives 1/`typical_lot` for the lot, unless the user sets one.

    Pyomo's .nl writer rescales a model only if such a suffix says that it is exported. But CasADi
    cannot read a file that lists a suffix, and the BARON writer refuses an EXPORT direction. So
    this one says that it is exported, has a LOCAL direction, and stores no entry to be listed.
    """

    _listed: float | None = None

    def _is_default(self, component: ComponentData | None) -> bool:
        if component is None or component is not self.parent_block().component("lot_size"):
            return False
        return not super().__contains__(component) or super().__getitem__(component) == self._listed

    def __contains__(self, component: ComponentData | None) -> bool:
        return super().__contains__(component) or self._is_default(component)

    def __getitem__(self, component: ComponentData | None) -> float:
        is_default, block = self._is_default(component), self.parent_block()
        scale: float = 1 / block.typical_lot.value if is_default else super().__getitem__(component)
        return scale

    def __bool__(self) -> bool:
        return True

    def export_enabled(self) -> bool:
        lot = self.parent_block().component("lot_size")
        if self._is_default(lot):
            if super().export_enabled():  # the user has changed the direction
                self._listed = self[lot] = self[lot]
            elif super().__contains__(lot):
                del self[lot]
        return True

    def deactivate(self) -> None:
        """`core.scale_model` ends with this. A second one would overwrite its record of factors."""
        block = self.parent_block()
        block._scale_maps = scale_maps(block)
        for name in block._stood_in if is_scaled(block) else ():
            block.component(f"{name}_stand_in").stop_following()
        super().deactivate()
