"""The linear block under Pyomo's own tools, and its `active` flag."""

import copy
import io
import pickle

import highspy
import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, assert_just_under, assert_serves, exact, host, is_infeasible, solve
from pyomo.contrib.latex_printer import latex_printer
from pyomo.gdp import Disjunct, Disjunction

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, true_cost

pytestmark = pytest.mark.plugin

NEAR = ITEM.replace(unit_cost=1.9)
BEST = 500 + exact(4000, NEAR, max_load=0.4)


@pytest.fixture(scope="module")
def original():
    """Two plants, of which the second is worth opening alone."""
    m = pyo.ConcreteModel()
    m.assign = pyo.Var([0, 1], [1500, 2500], within=pyo.Binary)
    served = {p: 1500 * m.assign[p, 1500] + 2500 * m.assign[p, 2500] for p in (0, 1)}
    m.lots = LinearLotSizingBlock([0, 1], item={0: ITEM, 1: NEAR}, demand_rate=served, max_load=0.4)
    m.served = pyo.ConstraintList()
    for market in (1500, 2500):
        m.served.add(sum(m.assign[:, market]) == 1)
    m.one_plant = pyo.Constraint(expr=m.lots[0].active + m.lots[1].active <= 1)
    m.total = pyo.Objective(expr=sum(500 * lot.active + lot.cost for lot in m.lots.values()))
    return m


@pytest.fixture
def m(original):
    return original.clone()


def assert_is_best(m, results):
    assert_just_under(m.total, BEST)
    assert [round(pyo.value(lot.active)) for lot in m.lots.values()] == [0, 1]
    found = true_cost(m, results)
    assert found.cost == pytest.approx(BEST)
    assert found.bound <= BEST
    assert found.gap < 1.1e-3


@pytest.mark.parametrize(
    "copier", [lambda m: m.clone(), copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_copy_stands_alone(m, copier):
    twin = copier(m)
    assert_is_best(twin, solve(twin))
    assert copier(twin).lots[1].solution().cost == pytest.approx(BEST - 500)
    assert m.lots[1].active.value is None
    scalar = copier(host())
    solve(scalar)
    assert_serves(scalar.lot, 4000)


def test_it_prints(m):
    for show in (m.pprint, m.display, m.lots.pprint, m.lots[0].display, host().lot.pprint):
        show(ostream=(text := io.StringIO()))
        assert "machine_load" in text.getvalue() or "total_load" in text.getvalue()


def test_active_is_a_binary(m):
    lot = m.lots[1]
    assert lot.active.is_binary()
    lot.active.fix(0)
    solve(m)
    assert_just_under(m.total, 500 + exact(4000, max_load=0.4))
    lot.active.unfix()
    m.open = pyo.Var(within=pyo.Binary)
    m.same = pyo.Constraint(expr=lot.active == m.open)
    m.mirrored = pyo.Constraint(expr=m.open == lot.active)
    m.is_open = pyo.Constraint(expr=lot.active == 1)
    m.count = pyo.Constraint(expr=sum(m.lots[:].active) >= 1)
    m.other = pyo.Constraint(expr=1 - m.lots[0].active >= pyo.quicksum([lot.active]))
    assert_is_best(m, solve(m))
    assert m.open.value == pytest.approx(1)


def test_pyomos_own_activation_still_works(m):
    def in_force(model):
        return [
            each.name
            for each in model.component_data_objects(pyo.Block, active=True, descend_into=False)
        ]

    assert in_force(m) == ["lots[0]", "lots[1]"]
    m.lots[0].deactivate()
    assert (in_force(m), bool(m.lots[0].active), m.lots.active) == (["lots[1]"], False, True)
    m.lots.deactivate()
    assert (in_force(m), m.lots.active) == ([], False)
    m.lots.activate()
    assert_is_best(m, solve(m))

    single = host(demand=0)
    solve(single)
    assert (pyo.value(single.lot.cost), in_force(single)) == (pytest.approx(0), ["lot"])
    single.lot.deactivate()
    assert [each.name for each in single.component_data_objects(pyo.Constraint, active=True)] == [
        "sold",
        "machine",
    ]
    single.lot.activate()
    single.demand = 7000
    assert is_infeasible(single)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize(("rent", "wins"), [(100, "near"), (2000, "far")])
def test_inside_disjuncts(transformation, rent, wins):
    m = pyo.ConcreteModel()
    m.sales = pyo.Var([0, 1], bounds=(1500, 2500))
    m.sold = pyo.Constraint(expr=sum(m.sales.values()) == 4000)
    m.site = Disjunct(["near", "far"])
    for name, item in (("near", NEAR), ("far", ITEM)):
        m.site[name].lot = LinearLotSizingBlock(item=item, demand_rate=sum(m.sales.values()))
        m.site[name].machine = pyo.Constraint(expr=m.site[name].lot.machine_load <= 0.4)
    m.either = Disjunction(expr=list(m.site.values()))
    costs = sum(site.lot.cost for site in m.site.values())
    m.total = pyo.Objective(expr=costs + rent * m.site["near"].binary_indicator_var)
    pyo.TransformationFactory(transformation).apply_to(m)
    found = true_cost(m, solve(m))
    best = min(rent + exact(4000, NEAR, max_load=0.4), exact(4000, max_load=0.4))
    assert_just_under(m.total, best)
    assert found.cost == pytest.approx(best)
    assert [name for name in m.site if m.site[name].lot.solution().sourcing != "idle"] == [wins]


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_cost_copied_inside_a_disjunct_is_not_passed_off_as_true(transformation):
    m = pyo.ConcreteModel()
    m.sales, m.paid = pyo.Var(bounds=(4000, 6000)), pyo.Var(bounds=(0, 1e5))
    m.own, m.other = Disjunct(), Disjunct()
    m.own.lot = LinearLotSizingBlock(item=ITEM, demand_rate=m.sales)
    m.own.pays = pyo.Constraint(expr=m.paid == m.own.lot.cost)
    m.own.dropped = pyo.Constraint(expr=m.own.lot.cost <= 1)
    m.own.dropped.deactivate()
    m.other.pays = pyo.Constraint(expr=m.paid == 5e4)
    m.either = Disjunction(expr=[m.own, m.other])
    m.total = pyo.Objective(expr=m.paid)
    pyo.TransformationFactory(transformation).apply_to(m)
    with pytest.raises(hl.InputError, match=r"own\.pays is broken"):
        true_cost(m, solve(m))


def test_a_relaxation_gives_a_bound_and_no_policy():
    m = host(demand=1000)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
    solve(m)
    assert not m.lot.active.is_binary()
    assert 0 < pyo.value(m.total) < exact(1000)
    with pytest.raises(hl.InputError, match="solve it as a MILP"):
        m.lot.solution()


@pytest.mark.parametrize("rename", [True, False])
def test_a_scaled_copy(m, rename):
    m.scaling_factor = pyo.Suffix()
    m.scaling_factor[m.lots[1].total_cost] = m.scaling_factor[m.lots[1].cost_is_total] = 1e-3
    scaling = pyo.TransformationFactory("core.scale_model")
    results = solve(scaled := scaling.create_using(m, rename=rename))
    with pytest.raises(hl.InputError, match="propagate_solution"):
        true_cost(scaled, results)
    scaling.propagate_solution(scaled, m)
    assert_is_best(m, results)


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_files_read_back_to_the_same_optimum(m, tmp_path, kind, labels):
    m.write(str(path := tmp_path / f"model.{kind}"), io_options={"symbolic_solver_labels": labels})
    assert "SOS" not in path.read_text()
    solve(m)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(pyo.value(m.total), rel=1e-4)
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(pyo.value(m.total))


@pytest.mark.parametrize("kind", ["nl", "gms", "bar"])
def test_other_writers_see_the_block_and_its_flag(m, tmp_path, kind):
    def written():
        m.write(str(tmp_path / f"model.{kind}"), io_options={"symbolic_solver_labels": True})
        return "".join(path.read_text() for path in tmp_path.iterdir())

    whole = written()
    m.lots[0].deactivate()
    assert "serves" in whole
    assert 0.3 < len(written()) / len(whole) < 0.7


@pytest.mark.parametrize("name", ["appsi_highs", "scip_direct", "cbc", "glpk"])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_other_solvers(m, name, sense):
    if name not in pyo.SolverFactory or not pyo.SolverFactory(name).available(False):
        pytest.skip(f"{name} is not installed")
    m.total.set_value(m.total.expr * int(sense) + 70)
    m.total.sense = sense
    found = true_cost(m, pyo.SolverFactory(name).solve(m))
    assert found.cost == pytest.approx(BEST * int(sense) + 70)
    assert 0 < found.gap < 1.1e-3


def test_serves_is_an_ordinary_var_and_active_stands_for_it():
    m = host(tolerance=0.05)
    lot = m.lot
    assert type(lot.serves) is pyo.ScalarVar
    for expression in (2 * lot.active, m.sales + lot.active, m.sales >= lot.active, -lot.active):
        assert any(each is lot.serves for each in expression.args)
    total = lot.active
    total += 1
    lot.active.value = 1
    assert (lot.serves.value, pyo.value(total), lot.active.name) == (1, 2, "lot.serves")
    lot.active.set_value(0)
    assert lot.serves.value == 0

    m.total.expr, m.open = lot.active, pyo.Expression(expr=lot.active)
    m.ranged = pyo.Constraint(expr=(0, lot.active, 1))
    for twin in (m.clone(), pickle.loads(pickle.dumps(m))):
        solve(twin)
        assert pyo.value(twin.open) == pyo.value(twin.total) == pytest.approx(1)
    assert lot.serves.value == 0


def test_latex_printer_prints_the_model():
    m = host(tolerance=0.05)
    m.rent = pyo.Constraint(expr=500 * m.lot.active <= m.sales)
    assert "500 lot.serves" in latex_printer(m.rent)
    assert "serves" in latex_printer(m)
