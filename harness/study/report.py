"""A study's report: advice first, then the evidence, then how it was made."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from hybridlot.formulations.wording import TextTable
from hybridlot.harness.cases import Case
from hybridlot.harness.environment import in_words
from hybridlot.harness.runs import Row
from hybridlot.harness.store import RECORD, REPORT, Record
from hybridlot.harness.study.advice import (
    ADVICE,
    ADVICE_MEANS,
    advice,
    cautions,
    widest_decision,
)
from hybridlot.harness.study.budgets import BUDGETS_MEAN, at_equal_budgets, budgets_table
from hybridlot.harness.study.figures import Figures
from hybridlot.harness.study.kinds import (
    DEFEAT_MEANS,
    KINDS,
    defeats,
    items_by_kind,
    missed_of,
    posed_items,
)
from hybridlot.harness.study.misses import misses_picture
from hybridlot.harness.study.profiles import final_gap
from hybridlot.harness.study.summary import (
    BOUNDS,
    CLAIMED,
    EFFORT,
    SCORES,
    SOLVED_MEANS,
    WHO,
    WRONG_MEANS,
    SolverStats,
    counted,
    is_solved,
    scope_means,
    share,
    small,
    solver_stats,
)
from hybridlot.solvers.methods.samplers.box import LIMITS_IN_WORDS, RANGES_IN_WORDS
from hybridlot.writers.document import Heading, Part, Points, write_for_print, write_html

_MOST_LISTED = 12
_MOST_MISSES = 5
_METHOD = (
    "The uptime decision chooses the lot size for given shipments n and outsourced share π. The "
    "shipments decision frees n, and the joint decision frees both.",
    "Every policy is costed again, in 40-digit arithmetic if it has no extensions, and compared "
    "with a reference optimum that is found apart from the solvers: by evolving a population for "
    "each of many choices of the whole numbers, and by fine scans of each other decision. The gap "
    "is the excess over the reference's cost, as a share of it. The controllable cost is the "
    "reference's cost less that of the goods at their cheapest allowed share, which no decision "
    "can avoid.",
    "One evaluation is the cost, its first derivative or its second derivative at one policy. "
    "Working out bounds for a lot counts as one, and so does each box that interval bounds. The "
    "count is empty for a solver that cannot give it. Warm-up is not timed.",
    "A crash, a time-out, an infeasible answer and a run that did not converge are failures. They "
    "stay in every statistic, as infinitely far off.",
    "Solvers start from different points, some of them very near the optimum. So the loosest "
    "tolerance mostly ranks the starting points, and the tightest the methods.",
)
_CLAIMS_MEAN = (
    f"{WRONG_MEANS} It may still be a true local minimum. The excess is that of the wrong claims, "
    "as a share of the whole optimal cost. An infeasible answer counts as a failure, whatever the "
    "solver said of it."
)
_BOUNDS_MEAN = (
    "A lower bound is wrong if it overshoots the reference optimum by more than 1e-6. The "
    "slack is how far the other bounds are under it. Both are shares of the optimal cost. A run is "
    "proved if it is solved, and its bound holds with a slack of at most 1e-6."
)


_EARLIER_RANGES = (
    "This study was begun with an earlier release, whose samplers searched other ranges and whose "
    "optuna searched within hybridlot's bounds on the lot. Its runs are kept. Start the study in a "
    "new folder to compare the samplers fairly."
)


def title_of(record: Record) -> str:
    suite = record["settings"]["suite"]
    items = counted(len(record["items"]), "item")
    return f"Solver study: the {suite} suite, {items}" if suite else f"Solver study: {items}"


def write_report(folder: Path, record: Record, rows: list[Row], cases: list[Case]) -> None:
    parts = list(parts_of(record, rows, cases))
    write_html(folder / REPORT, title_of(record), parts)
    write_for_print(folder, parts)


def parts_of(record: Record, rows: list[Row], cases: list[Case]) -> Iterator[Part]:
    own = {case.item: len(case.problem.extended().decisions) for case in cases}
    everyone, figures = solver_stats(rows), Figures(rows, own)
    yield Heading("Which solver for which job")
    yield TextTable(ADVICE, advice(rows), (0, 1, 2, 6))
    yield from (scope_means(rows), f"{SOLVED_MEANS} {ADVICE_MEANS}")
    if doubts := list(cautions(rows)):
        yield Points(doubts)
    yield from _defeats(cases, rows)
    yield from (Heading("Scores"), _grid(SCORES, everyone))
    yield from _samplers(record, rows)
    yield Heading("Claims of success")
    if any(stats.claims for stats in everyone):
        yield from (_grid(CLAIMED, everyone), _CLAIMS_MEAN)
    else:
        yield "No run claimed success."
    yield Heading("Lower bounds")
    if bounding := [stats for stats in everyone if stats.bounded]:
        yield from (
            _grid(BOUNDS, bounding),
            f"{_BOUNDS_MEAN} A solver that is not listed gave none.",
        )
    else:
        yield "No run has a lower bound on record."
    if spreads := [_spread(stats) for stats in everyone if len(stats.by_seed()) > 1]:
        headers = (*WHO, "Seeds", "Solved", "Median controllable gap", "Worst", EFFORT)
        yield from (Heading("Spread over seeds"), "From the best seed to the worst.")
        yield TextTable(headers, spreads, (0, 1, 2))
    yield from (Heading("Performance profiles (Dolan–Moré)"), figures.by_time())
    if figures.counting:
        yield figures.by_evaluations()
        yield from (Heading("Data profiles (Moré–Wild)"), figures.by_budget())
        yield from (Heading("Convergence"), figures.convergence())
    else:
        yield "No solver counted its evaluations, so there are no profiles of them."
    yield from _unsolved(rows)
    yield from (Heading("Method"), Points(_METHOD), Heading("Record"))
    yield Points(list(_record(record)))


def _grid(headers: tuple[str, ...], listed: list[SolverStats]) -> TextTable:
    return TextTable(headers, [stats.cells(headers) for stats in listed], (0, 1, 2))


def _samplers(record: Record, rows: list[Row]) -> Iterator[Part]:
    if not (scores := at_equal_budgets(rows)):
        return
    yield from (Heading("Samplers at equal budgets"), budgets_table(scores), BUDGETS_MEAN)
    own = record["settings"].get("own_solvers", [])
    if any(each["solver"] not in own for each in scores):
        yield RANGES_IN_WORDS + " A solver of your own chooses its own." * bool(own)
        if "extensions" in record:
            yield LIMITS_IN_WORDS
        if any("format_version" not in start for start in record["starts"]):
            yield _EARLIER_RANGES


def _defeats(cases: list[Case], rows: list[Row]) -> Iterator[Part]:
    """For the widest decision on which a run was missed."""
    yield Heading("What defeats each solver")
    if not (missed := [row for row in rows if not is_solved(row)]):
        yield "Nothing in this study: every run was solved."
        return
    decision = widest_decision(missed)
    rows = [row for row in rows if row["decision"] == decision]
    posed = posed_items(cases, rows)
    kinds = items_by_kind(posed)
    missing = [stats for stats in solver_stats(rows) if stats.solved < len(stats.rows)]

    who = ("Solver", "Scope", EFFORT)

    def tally(stats: SolverStats, names: set[str]) -> str:
        return "{:,} of {:,}".format(*missed_of(stats, names))

    yield f"These solvers did not solve every run of the {decision} decision. {DEFEAT_MEANS}"
    cells = [[*s.cells(who), tally(s, set(posed)), defeats(s, kinds)] for s in missing]
    yield TextTable((*who, "Runs missed", "Defeated by"), cells, (0, 1, 4))
    if picture := misses_picture(rows, posed):
        yield picture
    if kinds:
        yield "The runs missed on each kind. An item may be of several kinds."
        cells = [[*s.cells(who), *(tally(s, each) for each in kinds.values())] for s in missing]
        yield TextTable((*who, *map(str.capitalize, kinds)), cells, (0, 1))
        yield "A kind is judged at the item's optimum. " + " ".join(
            f"{kind.capitalize()}: {KINDS[kind]}." for kind in kinds
        )


def _spread(stats: SolverStats) -> list[str]:
    seeds = stats.by_seed()
    solved = sorted((seed.solved for seed in seeds), reverse=True)
    gaps = [sorted(pick(map(final_gap, seed.rows)) for seed in seeds) for pick in (median, max)]
    return [
        *(*stats.cells(WHO), str(len(seeds))),
        " to ".join(share(solved[at], len(seeds[0].rows)) for at in (0, -1)),
        *(f"{small(each[0])} to {small(each[-1])}" for each in gaps),
        *stats.cells([EFFORT]),
    ]


def _unsolved(rows: list[Row]) -> Iterator[Part]:
    """The worst runs of each solver, so that one solver's misses do not hide another's."""
    missed = sorted((row for row in rows if not is_solved(row)), key=final_gap, reverse=True)
    if not missed:
        return
    named = ("solver", "scope", "item", "decision", "status")
    listed = [
        [
            *(row[name] for name in named),
            small(final_gap(row)),
            _count(row["evaluations"]),
            row["message"],
        ]
        for solver in dict.fromkeys(row["solver"] for row in rows)
        for row in [each for each in missed if each["solver"] == solver][:_MOST_MISSES]
    ]
    yield Heading("Runs that were not solved")
    if len(listed) < len(missed):
        yield f"Each solver's worst, of {len(missed):,} in all; runs.csv has every run."
    headers = [*map(str.capitalize, named), "Controllable gap", "Evaluations", "Message"]
    width = len(headers) if any(cells[-1] for cells in listed) else -1
    yield TextTable(headers[:width], [cells[:width] for cells in listed], (0, 1, 2, 3, 4, 7))


def _count(evaluations: int | None) -> str:
    return "" if evaluations is None else f"{evaluations:,}"


def _record(record: Record) -> Iterator[str]:
    def said(value: object) -> object:
        return (
            ", ".join(value) if isinstance(value, list) else "default" if value is None else value
        )

    settings = record["settings"] | {"suite": record["settings"]["suite"] or "own items"}
    yield "Settings: " + "; ".join(f"{name} {said(value)}" for name, value in settings.items())
    names = [item["name"] for item in record["items"] if "name" in item]
    if names:
        more = f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
        yield f"Items: {'; '.join(names[:_MOST_LISTED])}{more}"
    if extended := record.get("extensions"):
        kinds = dict.fromkeys(
            text.partition("(")[0] for each in extended for text in each["extensions"]
        )
        yield f"Extensions: {', '.join(kinds)}; {RECORD} has each item's parameters"
    for start in record["starts"]:
        machine = in_words(start["hardware"], start["versions"])
        yield f"Run on {start['started'][:10]}, workers {start['workers']}: {machine}"
