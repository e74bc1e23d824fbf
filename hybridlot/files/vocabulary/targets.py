"""What a column can be read as: a field, a decision, a stand-in or an extension's parameter."""

from dataclasses import dataclass

from hybridlot.formulations.fields import Field
from hybridlot.formulations.item import FIELDS, HOLDING, RATE
from hybridlot.solvers.table import RANGES


@dataclass(frozen=True)
class Target:
    """Its field's unit decides which other units a column may be in."""

    name: str
    field: Field
    stands_for: tuple[str, ...] = ()  # the fields that it gives, if it is not one itself
    is_parameter: bool = False

    @property
    def gives(self) -> tuple[str, ...]:
        return self.stands_for or (self.name,)

    @property
    def is_number(self) -> bool:
        return self.field.is_number and not self.field.choices

    @property
    def is_duration(self) -> bool:
        return self.field.unit == "years"

    @property
    def is_holding(self) -> bool:
        return self.field.unit == HOLDING

    @property
    def is_speed(self) -> bool:
        return self.field.unit == RATE and self.field.concerns == "making"

    @property
    def counts_units(self) -> bool:
        return self.field.unit in (RATE, "units")


_STAND_INS = {
    ("x", "share", "defect_rate", "defect_spread"): "the top of a uniform range from 0, so "
    "defect_rate and defect_spread are each half of it",
    ("beta1", "share", "outsourced_setup_cost"): "β1, so outsourced_setup_cost is (1 + β1) times "
    "setup_cost",
    ("beta2", "share", "outsourced_unit_cost"): "β2, so outsourced_unit_cost is (1 + β2) times "
    "unit_cost",
    ("mtbf", "years", "failure_rate"): "the mean time between failures, so failure_rate is 1 "
    "over it",
    ("yield", "share", "defect_rate"): "the share of good units, so defect_rate is 1 minus it",
    ("holding_rate", HOLDING, "holding_cost"): "a share of unit_cost a year, which gives "
    "holding_cost",
    ("time_per_piece", "years", "production_rate"): "the time to make one piece, so "
    "production_rate is 1 over it",
    ("scrap_rate", "share", "scrap_share"): "the share of all units that is scrapped (so it is "
    "the defect_rate, with a scrap_share of 1, unless more defects are given)",
}
# Columns that give no field, but change the meaning of another column.
QUALIFIERS = {
    "price_unit": "the number of units that a price is for, so prices are divided by it",
    "pieces_per_cycle": "the number of pieces that one cycle makes, so it multiplies the speed",
}
_DECISIONS = {"shipments": "shipments", "outsourced_share": "share", "max_load": "share"}

COLUMNS = FIELDS | {name: Field("", "", unit, RANGES[name]) for name, unit in _DECISIONS.items()}
TARGETS = {name: Target(name, field) for name, field in COLUMNS.items()}
TARGETS |= {
    name: Target(name, Field("", what, "units", plant=True)) for name, what in QUALIFIERS.items()
}
TARGETS |= {
    name: Target(name, Field("", what, unit, plant=FIELDS[gives[0]].plant), tuple(gives))
    for (name, unit, *gives), what in _STAND_INS.items()
}
OF_PLANT = {name for name, target in TARGETS.items() if target.field.plant}  # not in the paper
SIZES = [name for name, field in FIELDS.items() if field.unit == "units"]
NAME = Target("name", Field("", "", ""))
