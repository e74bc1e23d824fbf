"""Python programs written against earlier releases keep working."""

import dataclasses

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from release import cases
from release.cases import FIRST, RELEASES, SECOND
from release.matching import assert_as_released, assert_in_order, recorded

import hybridlot as hl
from hybridlot import plugin

RELEASED = {release: recorded(release, "interface.json") for release in RELEASES}
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.mark.parametrize(("release", "name"), cases.each(cases.public_modules))
def test_every_name_is_still_public(release, name):
    module = cases.public_modules(release)[name]
    assert set(RELEASED[release]["names"][name]) <= set(module.__all__) & set(dir(module))


def test_errors_are_caught_as_before():
    assert {hl.HybridLotError, ValueError} <= set(hl.InputError.__mro__)
    assert {hl.HybridLotError, RuntimeError} <= set(hl.SolverError.__mro__)
    assert issubclass(hl.HybridLotError, Exception)
    assert issubclass(hl.ReadingNote, UserWarning)


@pytest.mark.parametrize(
    ("release", "name"), cases.each(lambda release: RELEASED[release]["arguments"])
)
def test_arguments_are_kept_and_new_ones_are_optional(release, name):
    released = RELEASED[release]["arguments"][name]
    today = cases.arguments_of(cases.callables(release)[name])
    assert {each: today.get(each) for each in released} == released
    positional = [each for each, (kind, _) in released.items() if kind in _POSITIONAL]
    assert list(today)[: len(positional)] == positional
    added = {each: today[each] for each in today.keys() - released}
    assert not [
        each
        for each, (kind, default) in added.items()
        if default == "(none)" and not kind.startswith("VAR_")
    ]


@pytest.mark.parametrize(
    ("release", "name"), cases.each(lambda release: RELEASED[release]["fields"])
)
def test_fields_are_kept(release, name):
    fields = dataclasses.fields(cases.dataclass_types(release)[name])
    assert_in_order([field.name for field in fields], RELEASED[release]["fields"][name])


@pytest.mark.parametrize(("release", "name"), cases.each(lambda release: release.items))
def test_an_item_has_the_released_defaults_and_solution(release, name):
    item = release.item(name)
    today = [dataclasses.asdict(each) for each in (item, hl.solve(item))]
    assert_as_released(today, recorded(release, "pickles/fields.json")[name])


@cases.every_release
def test_a_solution_is_built_from_the_released_fields_alone(release):
    _, fields = recorded(release, "pickles/fields.json")["example"]
    solution = hl.Solution(**fields)
    assert {name: dataclasses.asdict(solution)[name] for name in fields} == fields
    assert repr(fields["cost"]) in repr(solution)


@cases.every_release
def test_solve_many_gives_the_released_table(release):
    table, released = release.solved_table(), recorded(release, "solve_many.json")
    assert_as_released(cases.columns_of(table), released["columns"])
    assert {name: table[name].dtype.kind for name in released["kinds"]} == released["kinds"]
    assert table.index.tolist() == [7, 3, 9, 1][: len(table)]


def test_an_own_solver_is_given_the_released_problem():
    seen = {}

    def own(problem):
        names = ("item", "cost_model", "shipments", "outsourced_share", "budget", "seed")
        seen.update({name: getattr(problem, name) for name in names}, kind=type(problem))
        seen.update(bounds=problem.lot_bounds(3, 0.4), cost=problem.cost(1969, 3, 0.4))
        return 1969, 3, 0.4

    runs = hl.compare(solvers=[own], decisions=["shipments"], budget=50)
    assert runs["status"].tolist() == ["feasible"]
    low, high = seen.pop("bounds")
    assert low < 1969 < high
    assert isinstance(seen.pop("seed"), int)
    assert seen.pop("item").replace(name="paper example") == hl.PAPER_EXAMPLE
    assert seen == {
        "kind": hl.Problem,
        "cost_model": "paper",
        "shipments": (1, 100),
        "outsourced_share": (0.4, 0.4),
        "budget": 50,
        "cost": pytest.approx(12295.06, abs=0.005),  # the paper's section 4
    }


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.lot = plugin.LotSizingBlock(item=hl.PAPER_EXAMPLE)
    return model


def test_the_block_has_the_released_components(model):
    fields = [name for name in RELEASED[FIRST]["fields"]["Item"] if name != "name"]
    released = {
        pyo.Var: ["lot_size", "shipments", "outsourced_share", "makes", "buys"],
        pyo.Expression: ["cost", "uptime", "cycle_time", "machine_load"],
        pyo.Constraint: [
            *("making_needs_setup", "buying_needs_order", "work_fits_cycle", "load_within_limit")
        ],
        pyo.Param: [*fields, "max_load", "max_shipments"],
        pyo.Suffix: ["scaling_factor"],
    }
    block = model.lot
    for kind, names in released.items():
        assert set(names) <= set(block.component_map(kind))
    assert all(block.component(name).mutable for name in released[pyo.Param])
    assert block.shipments.is_integer()
    assert (block.makes.is_binary(), block.buys.is_binary()) == (True, True)
    assert not block.component_map(pyo.Objective)


def test_a_block_with_rules_has_the_released_components(model):
    rules = {"min_run": 100, "max_run": 5000, "max_order": 5000, "order_multiple": 12}
    model.ruled = plugin.LotSizingBlock(item=SECOND.item("ruled"), **rules)
    model.stocked = plugin.LotSizingBlock(item=SECOND.item("continuous"))
    for size in ("run", "order"):
        for rule in ("above_minimum", "below_maximum", "is_multiple", "not_empty"):
            assert model.ruled.component(f"{size}_{rule}").ctype is pyo.Constraint
        assert model.ruled.component(f"{size}_count").is_integer()
        assert pyo.value(getattr(model.lot, f"{size}_size")) >= 0
    assert all(model.ruled.component(name).mutable for name in SECOND.items["ruled"] | rules)
    assert {"stock_lasts_run", "stock_lasts_rework"} <= set(model.stocked.component_map())


def test_the_linear_block_has_the_released_attributes():
    model = pyo.ConcreteModel()
    model.lot = lot = plugin.LinearLotSizingBlock(item=hl.PAPER_EXAMPLE)
    model.total = pyo.Objective(expr=lot.cost)
    found = plugin.solve_milp(model, 2e-3, 60)
    assert (type(found), round(found.cost, 2)) == (plugin.TrueCost, 11438.28)
    assert lot.active
    chosen = [pyo.value(each) for each in (lot.active, lot.makes, lot.buys, lot.demand_rate)]
    assert chosen == pytest.approx([1, 1, 0, 4000], abs=1e-6)
    assert pyo.value(lot.machine_load) >= lot.solution().machine_load - 1e-6
    assert 0 <= lot.error <= 1e-3
    assert lot.small_demand_error >= 0


def test_fix_policy_fixes_frees_and_leaves_alone(model):
    def fixed():
        names = ("lot_size", "shipments", "outsourced_share", "makes", "buys")
        variables = {name: model.lot.component(name) for name in names}
        return {name: each.value for name, each in variables.items() if each.fixed}

    model.lot.fix_policy(3, 0.4, lot_size=1969)
    rest = {"outsourced_share": 0.4, "makes": 1, "buys": 1}
    assert fixed() == {"lot_size": 1969, "shipments": 3, **rest}
    model.lot.fix_policy(shipments=None, lot_size=None)
    assert fixed() == rest
    model.lot.fix_policy(sourcing="make")
    assert fixed() == {"outsourced_share": 0, "makes": 1, "buys": 0}


def test_a_block_is_solved_and_gives_its_solution(model):
    model.lot.fix_policy(shipments=3, outsourced_share=0.4)
    model.total = pyo.Objective(expr=model.lot.cost)
    pyo.SolverFactory("hybridlot_ipopt").solve(model)
    solution, released = model.lot.solution(), recorded(FIRST, "printed/compare.json")[0]
    names = ("cost", "lot_size", "uptime", "shipments", "outsourced_share", "sourcing")
    assert (type(solution), solution.status) == (hl.Solution, "feasible")
    assert_as_released(dataclasses.asdict(solution), {name: released[name] for name in names})
    assert pyo.value(model.total) == pytest.approx(released["cost"], rel=1e-9)


@pytest.mark.parametrize("name", ["hybridlot_ipopt", "hybridlot_bonmin"])
def test_a_solver_is_in_both_of_pyomos_factories(name):
    assert name in pyo.SolverFactory
    assert name in SolverFactory


@pytest.mark.parametrize("name", ["newton", "bracketing", "scipy", "ipopt", "optuna"])
def test_a_solver_keeps_its_name(name):
    assert hl.solve(hl.PAPER_EXAMPLE, 3, 0.4, solver=name, budget=40).solver == name


def test_a_solver_of_the_whole_problem_keeps_its_name():
    with pytest.raises(hl.InputError) as refused:
        hl.compare(solvers=["guess"])
    for name in ("ipopt-relaxed", "bonmin", "scip,", "scipy-de", "scipy-direct", "pyomo:"):
        assert name in str(refused.value)
