"""Scripts that call the commands of earlier releases keep working."""

import json

import pytest
from release import cases
from release.cases import FIRST, each
from release.matching import assert_as_released, contents_of, parsed, recorded


@pytest.mark.parametrize("command", cases.COMMANDS)
def test_every_flag_is_kept_with_its_other_spellings(cli, command):
    released = [
        flag
        for release in cases.RELEASES
        for flag in recorded(release, "interface.json")["flags"][command]
    ]
    today = [set(spellings) for spellings in cases.flags_in(cli(command, "-h").out)]
    assert [flag for flag in released if not any(set(flag) <= kept for kept in today)] == []


def test_the_version_is_shown(cli):
    assert cli("--version").out.startswith("hybridlot ")


@pytest.mark.parametrize("kind", ["json", "csv"])
@pytest.mark.parametrize(("release", "name"), each(lambda release: release.printed))
def test_a_command_prints_the_released_keys_and_values(cli, release, name, kind):
    run = cli(*release.printed[name], "--format", kind)
    assert run.code == (2 if name == "solve-bad-row" else 0)
    assert_as_released(parsed(run.out, kind), recorded(release, f"printed/{name}.{kind}"))


@pytest.mark.parametrize(("release", "name"), each(lambda release: release.saved))
@pytest.mark.lowest
def test_a_command_writes_the_released_file(cli, tmp_path, release, name):
    run = cli(*release.saved[name], "-o", name)
    assert (run.code, run.out) == (0, "")
    assert_as_released(contents_of(tmp_path / name), recorded(release, f"stored/{name}"))


def test_a_txt_file_holds_the_plain_table(cli, tmp_path):
    assert cli("solve", "--output", "answer.txt").code == 0
    assert "11,438.28" in (tmp_path / "answer.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "missing.csv"],
        ["solve", "--no-such-flag"],
        ["solve", "--shipments", 0],
        ["solve", "--output", "answer.docx"],
        ["plan", cases.CATALOGUE],
        ["plan", cases.CATALOGUE, "--capacity", "1%"],
        ["plan", cases.ITEMS / "bad-row.csv", "--capacity", "85%"],
        ["sweep", "--vary", "colour=0:1"],
        ["simulate", cases.CATALOGUE],
        ["compare", "--solvers", "guess"],
        ["template", "items.docx"],
    ],
)
def test_bad_input_exits_2(cli, arguments):
    run = cli(*arguments)
    assert (run.code, "error" in run.err.lower()) == (2, True)


def test_a_solver_that_does_not_converge_exits_1(cli, tmp_path):
    # With long, free repairs the paper's Eq. 33 has no root.
    example, _ = recorded(FIRST, "pickles/fields.json")["example"]
    fields = example | {"repair_cost": 0, "safety_unit_cost": 0, "repair_time": 0.2}
    (tmp_path / "item.json").write_text(json.dumps(fields))
    run = cli("solve", "item.json", "--solver", "bracketing", *cases.POLICY, "--format", "json")
    assert (run.code, run.json()[0]["status"]) == (1, "not_converged")


def test_ctrl_c_exits_130(cli, monkeypatch):
    def interrupt(text):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout.write", interrupt)
        assert cli("--version").code == 130
