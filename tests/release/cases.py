"""What is asked of each release by record.py, and of today's code by the tests."""

import dataclasses
import functools
import inspect
import math
import re
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.version import version_info

import hybridlot as hl
from hybridlot import plugin

ITEMS = Path(__file__).parent / "items"
PICKLED_MODEL = "pickles/model-pyomo-{}.{}.pickle".format(*version_info)
CATALOGUE, PLANT = ITEMS / "catalogue.csv", ITEMS / "plant.csv"
COMMANDS = ["template", "solve", "sweep", "plan", "compare", "simulate", "paper"]
POLICY = ["--shipments", 3, "--outsourced-share", "40%"]
TWO_SOLVERS = ["--solvers", "newton,scipy"]
CALENDAR = {"days_per_year": 250, "hours_per_year": 2000}
TEMPLATES = [f"template.{suffix}" for suffix in ("csv", "tsv", "xlsx", "toml", "json")]
SPARSE = {"demand_rate": 100, "production_rate": 500, "setup_cost": 20, "holding_cost": 1}


@dataclasses.dataclass(frozen=True, eq=False)
class Release:
    """A release's cases. A later one has only what the earlier ones could not be asked."""

    commit: str
    table: Path  # for solve_many and plan
    printed: dict  # commands, each printed as JSON and as CSV
    saved: dict  # commands, by the file that each writes with --output
    planners_files: dict  # made-up files as planners keep them, with the options that each needs
    studies: dict
    items: dict  # changes to the paper's example, or None for an item of few fields

    @property
    def folder(self):
        return Path(__file__).parent / "recorded" / self.commit

    def item(self, name):
        if self.items[name] is None:
            return hl.Item(name="Gehäuse", **SPARSE, shipment_cost=5)
        return hl.PAPER_EXAMPLE.replace(**self.items[name])

    def solved_table(self):
        frame = pd.read_csv(self.table, dtype={"name": str})
        frame.loc[2, "demand_rate"] = -1
        return hl.solve_many(frame.set_axis([7, 3, 9, 1][: len(frame)]))

    def results(self):
        """One of each kind of result that is not a Solution."""
        found = {
            "Plan": hl.plan(pd.read_csv(self.table, dtype={"name": str}), 0.55),
            "Simulation": hl.simulate(hl.PAPER_EXAMPLE, 2000, 3, 0.4, cycles=500, seed=7),
        }
        if self is not FIRST:
            model = pyo.ConcreteModel()
            model.lot = plugin.LinearLotSizingBlock(item=hl.PAPER_EXAMPLE)
            model.total = pyo.Objective(expr=model.lot.cost)
            found["TrueCost"] = plugin.true_cost(model, pyo.SolverFactory("highs").solve(model))
        return found


_PLAN = ["plan", CATALOGUE, "--capacity", "55%"]
FIRST = Release(
    commit="e0d84f1",
    table=CATALOGUE,
    printed={
        "solve-example": ["solve"],
        "solve-fixed": ["solve", *POLICY, "--cost-model", "corrected", "--solver", "scipy"],
        "solve-limited": ["solve", CATALOGUE, "--item", "cover", "--max-shipments", 2],
        "solve-catalogue": ["solve", CATALOGUE],
        "solve-bad-row": ["solve", ITEMS / "bad-row.csv"],
        "plan": _PLAN,
        "sweep": ["sweep", "--vary", "failure_rate=0:6:2", "--vary", "shipments=1,3"],
        "simulate": ["simulate", *POLICY, "--lot-size", 2000, "--cycles", 5000, "--seed", 7],
        "compare": ["compare", *TWO_SOLVERS],
        "paper": ["paper"],
    },
    saved={
        f"{command[0]}.{suffix}": command
        for command in (
            ["solve", CATALOGUE, "--cost-model", "full"],
            _PLAN,
            ["sweep", "--vary", "failure_rate=0:6:3", "--max-load", 0.3],
        )
        for suffix in ("csv", "tsv", "xlsx", "json")
    },
    planners_files={
        "common-headers.csv": {},
        "passed-through.csv": {},
        "stock-list.csv": CALENDAR,
        "european.csv": CALENDAR,
        "symbols.tsv": {},
        "shared-fields.toml": {},
    },
    studies={
        "catalogue": ["compare", CATALOGUE, *TWO_SOLVERS, "--decisions", "uptime"],
        "suite": ["compare", "--suite", "paper", "--solvers", "newton", "--decisions", "uptime"],
    },
    items={
        "example": {},
        "sparse": None,
        "failing": {"failure_rate": 6, "outsourced_unit_cost": None},
    },
)

_PLANT_PLAN = ["plan", PLANT, "--capacity", "55%"]
_RULES = {"setup_time": 0.004, "scrap_share": 0.25, "min_order": 500, "run_multiple": 50}
SECOND = Release(
    commit="c5c2e7a",
    table=PLANT,
    printed={
        "solve-plant": ["solve", PLANT, "--cost-model", "full"],
        "plan": _PLANT_PLAN,
        "sweep": ["sweep", "--vary", "setup_time=0,0.05", "--vary", "run_multiple=100,500"],
        "simulate": ["simulate", PLANT, "--item", "collar", "--cycles", 2000, "--seed", 7],
        "compare": ["compare", "--solvers", "newton", "--decisions", "joint"],
    },
    saved={
        **{f"solve.{suffix}": ["solve", PLANT] for suffix in ("csv", "xlsx", "json")},
        **{f"plan.{suffix}": _PLANT_PLAN for suffix in ("csv", "xlsx", "json")},
    },
    planners_files={
        "plant.csv": {},
        "stock-list.csv": CALENDAR,
        "item-master.csv": CALENDAR | {"defaults": {"delivery": "continuous"}},
        "labels-down.csv": {},
    },
    studies={
        "samplers": [
            *("compare", "--solvers", "optuna,newton,bracketing,scipy", "--decisions", "joint"),
            *("--repeats", 1),
        ]
    },
    items={
        "example": {},
        "ruled": _RULES,
        "continuous": {"delivery": "continuous", "shipment_cost": 0},
    },
)
RELEASES = FIRST, SECOND
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)


def each(cases_of):
    """A pair of a release and a case's name for every case, for `parametrize`."""
    return [
        pytest.param(release, name, id=f"{release.commit}-{name}")
        for release in RELEASES
        for name in cases_of(release)
    ]


def flags_for(options):
    plain = {name: value for name, value in options.items() if name != "defaults"}
    return [
        *(f"--{name.replace('_', '-')}={value}" for name, value in plain.items()),
        *(f"--set={name}={value}" for name, value in options.get("defaults", {}).items()),
    ]


def public_modules(release):
    return {"hl": hl, "plugin": plugin} | ({} if release is FIRST else {"plots": hl.plots})


@functools.cache
def callables(release):
    """Everything public that takes arguments. Only `compare` makes a Problem."""
    model = pyo.ConcreteModel()
    model.lot = plugin.LotSizingBlock(item=hl.PAPER_EXAMPLE)
    public = {name: getattr(hl, name) for name in hl.__all__}
    found = {name: each for name, each in public.items() if inspect.isroutine(each)} | {
        "Item": hl.Item.__init__,
        "Item.replace": hl.Item.replace,
        "Problem.cost": hl.Problem.cost,
        "Problem.lot_bounds": hl.Problem.lot_bounds,
        "LotSizingBlock": plugin.LotSizingBlock.__init__,
        "LotSizingBlock.fix_policy": model.lot.fix_policy,
        "LotSizingBlock.solution": model.lot.solution,
        **{name: kind for name, kind in dataclass_types(release).items() if name != "Item"},
    }
    if release is FIRST:
        return found
    return found | {
        "Problem.nearest_allowed": hl.Problem.nearest_allowed,
        "LinearLotSizingBlock": plugin.LinearLotSizingBlock.__init__,
        "true_cost": plugin.true_cost,
        "solve_milp": plugin.solve_milp,
        **{f"plots.{name}": getattr(hl.plots, name) for name in hl.plots.__all__},
    }


@functools.cache
def dataclass_types(release):
    step = type(hl.bracketing_trace(hl.PAPER_EXAMPLE, 3, 0.4)[0])
    names = ("Item", "Solution", "Plan", "Simulation")
    later = {} if release is FIRST else {"TrueCost": plugin.TrueCost}
    return {name: getattr(hl, name) for name in names} | {"bracketing step": step} | later


def arguments_of(function):
    """Each argument's kind and default, in order."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "(none)"
        if isinstance(value, float) and not math.isfinite(value):
            return repr(value)  # JSON has no such number
        return value if isinstance(value, str | int | float | None) else "(an object)"

    parameters = inspect.signature(function).parameters.values()
    return {each.name: [each.kind.name, default(each.default)] for each in parameters}


def flags_in(help_text):
    """Each option's spellings, such as ["-o", "--output"]."""
    found = re.findall(r"^  (--?\w[\w-]*(?:, --?\w[\w-]*)*)", help_text, re.MULTILINE)
    return [spellings.split(", ") for spellings in found]


def columns_of(frame):
    """A DataFrame as plain lists, with None for an empty cell."""
    plain = frame.astype(object).where(frame.notna(), None)
    return {name: plain[name].tolist() for name in plain}


def fields_of(result):
    """A result's public fields as plain values."""
    values = {each.name: getattr(result, each.name) for each in dataclasses.fields(result)}
    return {
        name: columns_of(value) if isinstance(value, pd.DataFrame) else value
        for name, value in values.items()
        if not name.startswith("_")
    }
