"""HiGHS is left as it was found: for the caller's own solves, other threads, forks and Ctrl-C."""

import _thread
import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import hybridlot as hl
from hybridlot.plugin import LinearLotSizingBlock, solve_milp, true_cost
from hybridlot.solvers.bridge import highs

pytestmark = pytest.mark.plugin
TWO = [hl.PAPER_EXAMPLE] * 2
BEST = 11_438.28 + 4000 * 2.81 + (2 * 4000 * 150 * 1.6) ** 0.5  # make one item and buy the other


def by_solve_milp():
    m = pyo.ConcreteModel()
    m.lots = LinearLotSizingBlock([1, 2], item=hl.PAPER_EXAMPLE, tolerance=0.01)
    m.machine = pyo.Constraint(expr=sum(m.lots[:].machine_load) <= 0.5)
    m.total = pyo.Objective(expr=sum(m.lots[:].cost))
    return solve_milp(m, gap=0.01, options={"threads": 3}).cost


def by_plan():
    return hl.plan(TWO, 0.5).cost


def own_solve(threads):
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", threads)
    count = own.addIntegral(0, 10)
    own.addConstr(2 * count >= 3)
    own.minimize(count)
    return own.getModelStatus() == highspy.HighsModelStatus.kOptimal


def on_a_new_thread(work):
    """Other tests have fixed the size of this thread's scheduler."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


@pytest.mark.parametrize("ours", [by_plan, by_solve_milp])
def test_the_callers_threads_option_works_before_and_after(ours):
    def work():
        return ours(), own_solve(2), ours(), own_solve(2), own_solve(5)

    first, after, second, again, resized = on_a_new_thread(work)
    assert [first, second] == pytest.approx([BEST, BEST], rel=2e-3)
    assert (after, again) == (True, True)
    assert not resized  # the caller's scheduler is still the one that it started


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("ours", [by_plan, by_solve_milp])
def test_a_forked_worker_solves_although_its_parent_has(ours):
    def work():
        ours(), own_solve(4)
        forking = multiprocessing.get_context("fork")
        cost = forking.Value("d")
        worker = forking.Process(target=lambda: setattr(cost, "value", ours()))
        worker.start()
        worker.join(60)
        worker.kill()
        return cost.value

    assert on_a_new_thread(work) == pytest.approx(BEST, rel=2e-3)


def test_solves_in_several_threads_leave_each_other_alone():
    before = threading.active_count()
    with ThreadPoolExecutor(3) as pool:
        ours = [pool.submit(by_plan), pool.submit(by_solve_milp)]
        theirs = pool.submit(lambda: [own_solve(2) for _ in range(30)])
    assert [each.result() for each in ours] == pytest.approx([BEST, BEST], rel=2e-3)
    assert all(theirs.result())
    assert threading.active_count() == before


def market_split():
    """Small, and far too slow to solve."""
    m, sizes = pyo.ConcreteModel(), np.random.default_rng(1).integers(1, 100, (6, 50)).tolist()
    m.take = pyo.Var(range(50), within=pyo.Binary)
    m.miss = pyo.Var(range(6), [-1, 1], bounds=(0, None))
    m.halves = pyo.ConstraintList()
    for row, size in enumerate(sizes):
        taken = sum(each * m.take[j] for j, each in enumerate(size))
        m.halves.add(taken - sum(size) // 2 == m.miss[row, 1] - m.miss[row, -1])
    m.lot = LinearLotSizingBlock(item=hl.PAPER_EXAMPLE, tolerance=0.01)
    m.total = pyo.Objective(expr=m.lot.cost + 1000 * sum(m.miss.values()))
    return m


def test_ctrl_c_stops_highs_and_leaves_the_best_plan_loaded(monkeypatch):
    keep, pressed = highs._HighsRun._keep, []

    def press_at_the_first_plan(run, event):
        keep(run, event)
        if not pressed:
            pressed.append(run)
            _thread.interrupt_main()

    monkeypatch.setattr(highs._HighsRun, "_keep", press_at_the_first_plan)
    m, before = market_split(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as stopped:
            solve_milp(m, time_limit=600)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    pressed[0].join(60)
    assert not pressed[0].is_alive()
    assert f"cost={true_cost(m, 0).cost}" in stopped.value.__notes__[0]


def test_options_reach_highs(capfd):
    options = {"mip_max_improving_sols": np.int64(1), "output_flag": True}
    found = solve_milp(market_split(), options=options)
    assert found.bound <= 11_438.29 < found.cost
    assert "HiGHS" in capfd.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treads": 2}, "no option 'treads'"),
        ({"threads": -1}, "-1 for its option threads"),
        ({"mip_rel_gap": float("nan")}, "nan for its option"),
        ({"presolve": None}, "None for its option"),
        ({"objective_bound": 1.0}, "objective_bound, as its proof would be lost"),
        ("threads=2", "must be a dict"),
    ],
)
def test_a_bad_option_is_named(options, message, capfd):
    with pytest.raises(hl.InputError, match=message):
        solve_milp(pyo.ConcreteModel(), options=options)
    assert capfd.readouterr() == ("", "")
