"""What users stored with earlier releases opens whole: files, studies and pickles."""

import dataclasses
import json
import pickle
import shutil

import pyomo.environ as pyo
import pytest
from release import cases
from release.cases import FIRST, ITEMS, SECOND
from release.matching import assert_as_released, contents_of, parsed, recorded

import hybridlot as hl
import hybridlot.plugin

pytestmark = pytest.mark.filterwarnings("ignore::hybridlot.ReadingNote")

FILES = [
    pytest.param(release, path, options, id=f"{release.commit}-{path.name}")
    for release in cases.RELEASES
    for path, options in (
        *((release.folder / "stored" / name, {}) for name in (*cases.TEMPLATES, *release.saved)),
        *((ITEMS / name, options) for name, options in release.planners_files.items()),
    )
    if (release, path.name) != (FIRST, "stock-list.csv")
]


@pytest.mark.parametrize(("release", "path", "options"), FILES)
def test_a_file_is_read_to_the_same_columns(release, path, options):
    frame = hl.read_items(path, **options)
    assert_as_released(cases.columns_of(frame), recorded(release, f"read/{path.name}.json"))


@pytest.mark.parametrize(("release", "path", "options"), FILES)
@pytest.mark.lowest
def test_a_file_is_solved_to_the_same_costs_with_its_own_columns(cli, release, path, options):
    run = cli("solve", path, *cases.flags_for(options), "--format", "csv")
    assert run.code == 0, run.err
    assert_as_released(parsed(run.out, "csv"), recorded(release, f"solved/{path.name}.csv"))


def test_a_stock_list_differs_from_the_first_release_only_in_obeying_its_moq_and_pack_size(cli):
    path, options = ITEMS / "stock-list.csv", cases.CALENDAR
    released = recorded(FIRST, "read/stock-list.csv.json")
    rules = {"min_run": released.pop("MOQ"), "run_multiple": released.pop("Pack size")}
    frame = hl.read_items(path, **options)
    assert_as_released(cases.columns_of(frame), released)
    for name, cells in rules.items():
        assert frame[name].tolist() == list(map(float, cells))
    # The free lots are 5,230.9 and 2,404.7: the nearest pack of 48, and the first of 12 from 2,500.
    assert hl.solve_many(frame)["lot_size"].tolist() == pytest.approx([5232, 2508])

    ignored = ["--ignore", "MOQ", "--ignore", "Pack size"]
    run = cli("solve", path, *cases.flags_for(options), *ignored, "--format", "csv")
    unruled = parsed(run.out.replace("ignored_", ""), "csv")
    assert_as_released(unruled, recorded(FIRST, "solved/stock-list.csv.csv"))


def test_an_output_file_that_passed_its_moq_through_reads_back_to_the_costs_in_it():
    written = [row["cost"] for row in recorded(FIRST, "solved/stock-list.csv.csv")]
    costs = hl.solve_many(hl.read_items(FIRST.folder / "solved/stock-list.csv.csv"))["cost"]
    assert costs.tolist() == pytest.approx(written, rel=1e-9)


def _hold_their_costs(release):
    """With setup times a plan also lengthens lots, which a table of items does not fix."""
    return [name for name in release.saved if release is FIRST or not name.startswith("plan")]


@pytest.mark.parametrize(("release", "name"), cases.each(_hold_their_costs))
def test_an_output_file_reads_back_to_the_costs_in_it(release, name):
    written = [row["cost"] for row in recorded(release, f"stored/{name.partition('.')[0]}.csv")]
    costs = hl.solve_many(hl.read_items(release.folder / "stored" / name))["cost"]
    assert costs.tolist() == pytest.approx(written, rel=1e-9)


@pytest.mark.parametrize(("release", "name"), cases.each(lambda release: release.studies))
def test_a_study_that_was_cut_short_resumes_and_keeps_its_rows(cli, tmp_path, release, name):
    def journal(folder):
        *whole_lines, _ = (folder / "journal.jsonl").read_bytes().split(b"\n")
        return [json.loads(line) for line in whole_lines]

    saved = release.folder / "studies" / name
    study = shutil.copytree(saved, tmp_path / "study")
    run = cli(*release.studies[name], "--out", study, "--format", "csv")
    assert run.code == 0, run.err

    finished = recorded(release, f"studies/{name}.csv")
    assert_as_released(parsed(run.out, "csv"), finished)
    assert_as_released(contents_of(study / "runs.csv"), finished)
    before, after = journal(saved), journal(study)
    assert (len(before), len(after)) == (3, len(finished))
    for old, new in zip(before, after, strict=False):
        assert {key: new[key] for key in old} == old  # with its seconds, so it was not run again

    old, new = contents_of(saved / "study.json"), contents_of(study / "study.json")
    assert new["starts"][:-1] == old["starts"]
    assert_as_released(new, {key: old[key] for key in ("settings", "items")})
    assert (study / "report.html").stat().st_size > 0


@pytest.fixture(
    params=[(r, name, p) for r in cases.RELEASES for name in r.items for p in (2, 5)],
    ids=lambda case: f"{case[0].commit}-{case[1]}-{case[2]}",
)
def pickled(request):
    """A release and a name, and the item and solution that it pickled under that name."""
    release, name, protocol = request.param
    pairs = pickle.loads((release.folder / f"pickles/protocol-{protocol}.pickle").read_bytes())
    return release, name, *pairs[name]


def test_a_pickled_item_is_as_good_as_a_fresh_one(pickled):
    release, name, item, solution = pickled
    fresh = release.item(name)
    assert (item, hash(item), repr(item)) == (fresh, hash(fresh), repr(fresh))
    for each in (item, pickle.loads(pickle.dumps(item))):
        assert each == fresh
        assert each.replace(holding_cost=3) == fresh.replace(holding_cost=3)
        assert dataclasses.replace(each, setup_cost=9) == dataclasses.replace(fresh, setup_cost=9)
        assert hl.solve(each).cost == pytest.approx(solution.cost, rel=1e-9)
    assert hl.solve_many([item])["cost"].tolist() == pytest.approx([solution.cost], rel=1e-9)
    follows = name == "sparse"  # it left buyer_holding_cost out
    assert item.replace(holding_cost=3).buyer_holding_cost == (3 if follows else 1.6)


def test_a_pickled_solution_is_as_good_as_a_fresh_one(pickled):
    release, name, item, solution = pickled
    _, fields = recorded(release, "pickles/fields.json")[name]
    fresh = hl.Solution(**fields | {"warnings": tuple(fields["warnings"])})
    assert solution == fresh
    assert dataclasses.asdict(solution) == dataclasses.asdict(fresh)
    assert repr(solution.cost) in repr(solution)
    assert dataclasses.replace(solution, seconds=0) == dataclasses.replace(fresh, seconds=0)
    assert pickle.loads(pickle.dumps(solution)) == fresh
    policy = solution.lot_size, solution.shipments, solution.outsourced_share
    assert hl.annual_cost(item, *policy) == pytest.approx(solution.cost, rel=1e-9)


@cases.every_release
def test_pickled_plans_simulations_and_true_costs_open_whole(release):
    results = pickle.loads((release.folder / "pickles/results.pickle").read_bytes())
    for name, fields in recorded(release, "pickles/results.json").items():
        result, kind = results[name], cases.dataclass_types(release)[name]
        assert type(result) is kind
        for each in (result, dataclasses.replace(result), pickle.loads(pickle.dumps(result))):
            assert_as_released(cases.fields_of(each), fields)
        assert repr(result).startswith(name)
    plan = results["Plan"]
    assert f"{plan.cost:,.0f}"[:-2] in str(plan)
    assert "<table" in plan._repr_html_()
    assert 0 < plan.repair_load < 0.1


@cases.every_release
def test_the_same_calls_give_the_released_plans_and_simulations(release):
    today, released = release.results(), recorded(release, "pickles/results.json")
    for name in ("Plan", "Simulation"):
        assert_as_released(cases.fields_of(today[name]), released[name])


def pickled_model(release):
    if not (path := release.folder / cases.PICKLED_MODEL).exists():
        pytest.skip("pickled with another Pyomo")
    return pickle.loads(path.read_bytes())


@pytest.mark.plugin
def test_a_pickled_block_with_rules_follows_a_change_and_solves():
    model = pickled_model(SECOND).clone()
    for block in (model.lot, model.lots["a"]):
        block.fix_policy(3, 0.4, lot_size=2000)
    model.ruled.setup_cost = 300
    model.ruled.fix_policy(shipments=2, sourcing="make")
    pyo.assert_optimal_termination(pyo.SolverFactory("hybridlot_bonmin").solve(model))
    found = model.ruled.solution()
    best = hl.solve(SECOND.item("ruled").replace(setup_cost=300), 2, 0, cost_model="full")
    assert (found.run_size, found.cost) == pytest.approx((best.run_size, best.cost), rel=1e-8)
    assert pyo.value(model.ruled.cost) == pytest.approx(best.cost, rel=1e-8)


@pytest.mark.plugin
@cases.every_release
def test_a_pickled_model_opens_and_solves(release):
    model = pickled_model(release)
    if release is SECOND:
        model.ruled.fix_policy(shipments=2, sourcing="buy")
        model.ruled.run_count.fix()
    model.lot.failure_rate = 0
    blocks = model.lot, model.lots["a"]
    for block in blocks:
        block.fix_policy(shipments=3, outsourced_share=0.4)
    pyo.assert_optimal_termination(pyo.SolverFactory("hybridlot_ipopt").solve(model))
    assert [round(block.solution().cost) for block in blocks] == [11730, 12295]  # the paper's
