"""Records what a release offers, prints and stores, in a folder under `recorded`.

With that release installed, and no later one, run this from tests/:

    python -m release.record COMMIT          # everything, afresh
    python -m release.record COMMIT model    # only the pickled model, with another Pyomo
"""

import contextlib
import dataclasses
import io
import json
import pickle
import shutil
import sys
import warnings

import pyomo.environ as pyo
from release import cases
from release.cases import ITEMS

import hybridlot as hl
from hybridlot.cli.main import main
from hybridlot.plugin import LotSizingBlock


def run(*arguments, codes=(0,)):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ended:
            if (ended.code or 0) not in codes:
                raise
    return printed.getvalue()


def save(path, content):
    text = content if isinstance(content, str) else json.dumps(content) + "\n"
    path.write_bytes(text.encode())


def record_interface(release):
    types, callables = cases.dataclass_types(release).items(), cases.callables(release).items()
    interface = {
        "names": {name: each.__all__ for name, each in cases.public_modules(release).items()},
        "arguments": {name: cases.arguments_of(each) for name, each in callables},
        "fields": {name: [each.name for each in dataclasses.fields(kind)] for name, kind in types},
        "flags": {name: cases.flags_in(run(name, "--help")) for name in cases.COMMANDS},
    }
    save(release.folder / "interface.json", interface)
    table = release.solved_table()
    kinds = {name: table[name].dtype.kind for name in table}
    save(release.folder / "solve_many.json", {"columns": cases.columns_of(table), "kinds": kinds})


def record_printing(release):
    for name, arguments in release.printed.items():
        for kind in ("csv", "json"):
            printed = run(*arguments, "--format", kind, codes=[2 if name == "solve-bad-row" else 0])
            save(release.folder / f"printed/{name}.{kind}", printed)


def record_files(release):
    folder = release.folder
    for name in cases.TEMPLATES:
        run("template", folder / "stored" / name)
    for name, arguments in release.saved.items():
        run(*arguments, "--output", folder / "stored" / name)
    stored = {folder / "stored" / name: {} for name in (*cases.TEMPLATES, *release.saved)}
    planners = {ITEMS / name: options for name, options in release.planners_files.items()}
    for path, options in (stored | planners).items():
        solved = run("solve", path, *cases.flags_for(options), "--format", "csv")
        save(folder / f"solved/{path.name}.csv", solved)
        with warnings.catch_warnings(action="ignore", category=hl.ReadingNote):
            frame = hl.read_items(path, **options)
        save(folder / f"read/{path.name}.json", cases.columns_of(frame))


def record_studies(release):
    """Each is left as a kill would leave it: three runs saved, and part of a fourth."""
    for name, arguments in release.studies.items():
        folder = release.folder / "studies" / name
        save(folder.with_suffix(".csv"), run(*arguments, "--out", folder, "--format", "csv"))
        journal = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
        runs = (folder / "runs.csv").read_bytes().splitlines(keepends=True)
        (folder / "journal.jsonl").write_bytes(b"".join(journal[:3]) + journal[3][:90])
        (folder / "runs.csv").write_bytes(b"".join(runs[:4]))
        (folder / "report.html").unlink()
        (folder / ".lock").unlink(missing_ok=True)


def record_pickles(release):
    folder = release.folder / "pickles"
    pairs = {name: (item := release.item(name), hl.solve(item)) for name in release.items}
    fields = {name: [dataclasses.asdict(each) for each in pair] for name, pair in pairs.items()}
    save(folder / "fields.json", fields)
    for protocol in (2, 5):
        (folder / f"protocol-{protocol}.pickle").write_bytes(pickle.dumps(pairs, protocol))
    record_results(release)


def record_results(release):
    results = release.results()
    fields = {name: cases.fields_of(each) for name, each in results.items()}
    save(release.folder / "pickles/results.json", fields)
    (release.folder / "pickles/results.pickle").write_bytes(pickle.dumps(results))


def record_model(release):
    """Run this once with each Pyomo, as 6.11 cannot open a Suffix that 6.10 pickled."""
    model = pyo.ConcreteModel()
    model.demand = pyo.Param(initialize=4000, mutable=True)
    model.lot = LotSizingBlock(item=hl.PAPER_EXAMPLE)
    model.lots = LotSizingBlock(["a"], item=hl.PAPER_EXAMPLE, demand_rate=model.demand)
    costs = [model.lot.cost, model.lots["a"].cost]
    if "ruled" in release.items:
        model.ruled = LotSizingBlock(item=release.item("ruled"), cost_model="full")
        costs.append(model.ruled.cost)
    model.total = pyo.Objective(expr=sum(costs))
    (release.folder / cases.PICKLED_MODEL).write_bytes(pickle.dumps(model))


if __name__ == "__main__":
    (release,) = [each for each in cases.RELEASES if each.commit == sys.argv[1]]
    if sys.argv[2:] != ["model"]:
        shutil.rmtree(release.folder, ignore_errors=True)
        for folder in ("printed", "stored", "solved", "read", "studies", "pickles"):
            (release.folder / folder).mkdir(parents=True)
        record_interface(release)
        record_printing(release)
        record_files(release)
        record_studies(release)
        record_pickles(release)
    record_model(release)
