"""Each number that the paper prints, beside ours, and whether the two agree."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from hybridlot.formulations.item import PAPER_EXAMPLE, PAPER_SHARE, PAPER_SHIPMENTS
from hybridlot.formulations.solution import Solution
from hybridlot.harness.paper import published
from hybridlot.solvers.make_or_buy import break_even_share
from hybridlot.solvers.methods.bracketing import bracketing_trace
from hybridlot.solvers.single import solve

MATCH, EXPLAINED, MISMATCH = "match", "explained", "MISMATCH"
# The paper does not list what each of Figure 9's groups holds; these give its shares.
GROUPS = {
    "outsourcing": ("ordering", "purchase"),
    "in-house": ("setup", "production", "rework", "vendor_holding", "failures", "safety_stock"),
    "supply chain": ("shipping", "buyer_holding"),
}


@dataclass(frozen=True)
class Check:
    """A published number, which matches if ours rounds to it.

    A known erratum explains a difference only if ours lies within `expected`.
    """

    where: str
    what: str
    printed: str
    ours: float
    erratum: str = ""
    expected: tuple[float, float] = (math.inf, -math.inf)

    @property
    def status(self) -> str:
        if self.rounded(0) == self.printed:
            return MATCH
        return EXPLAINED if self.expected[0] <= self.ours <= self.expected[1] else MISMATCH

    @property
    def explanation(self) -> str:
        return self.erratum if self.status == EXPLAINED else ""

    @property
    def ours_shown(self) -> str:
        return str(self.ours) if isinstance(self.ours, int) else self.rounded(1)

    def unless(self, erratum: str, low: float, high: float) -> "Check":
        return replace(self, erratum=erratum, expected=(low, high))

    def unless_from_rounded(self, from_rounded: float) -> "Check":
        """For a column that is a sum or a difference of others."""
        if replace(self, ours=from_rounded).status != MATCH:
            return self
        unit = 10.0 ** -len(self.printed.partition(".")[2])
        erratum = "the paper works this out from its rounded columns; from ours we get the same"
        return self.unless(erratum, from_rounded - unit, from_rounded + unit)

    def rounded(self, more_digits: int) -> str:
        return f"{self.ours:.{len(self.printed.partition('.')[2]) + more_digits}f}"


def at_paper_policy(
    shipments: int | None = PAPER_SHIPMENTS,
    share: float = PAPER_SHARE,
    cost_model: str = "paper",
    **changes: float,
) -> Solution:
    model = cost_model
    return solve(PAPER_EXAMPLE.replace(**changes), shipments, share, cost_model=model)


def all_checks() -> list[Check]:
    return [*_text(), *_figure_9(), *_table_2(), *_table_3(), *_table_c1()]


def in_words(checks: list[Check]) -> str:
    counts = Counter(check.status for check in checks)
    return (
        f"Of {len(checks)} published numbers, {counts[MATCH]} match, {counts[EXPLAINED]} differ "
        f"for a known reason and {counts[MISMATCH]} differ for none."
    )


def table_of(checks: list[Check]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "where": check.where,
            "what": check.what,
            "published": check.printed,
            "ours": check.ours,
            "verdict": check.status,
            "explanation": check.explanation,
        }
        for check in checks
    )


def _text() -> Iterator[Check]:
    best = at_paper_policy()
    critical = break_even_share(PAPER_EXAMPLE, PAPER_SHIPMENTS) or math.nan
    yield Check("Section 4", "best uptime (years)", "0.1181", best.uptime)
    yield Check("Section 4", "least cost ($ a year)", "12295.06", best.cost)
    swapped = "two digits are swapped; section 4 and Table 3 have 0.1181"
    misprint = Check("Section 4.1", "best uptime (years)", "0.1811", best.uptime)
    yield misprint.unless(swapped, 0.11805, 0.11815)
    yield Check("Figure 8", "best shipments", "2", at_paper_policy(None).shipments)
    yield Check(
        "Figure 10", "utilization at π = 0 (%)", "47.68", 100 * at_paper_policy(share=0).utilization
    )
    yield Check("Figure 10", "utilization at π = 0.4 (%)", "28.68", 100 * best.utilization)
    yield Check("Figure 11", "critical π", "0.71", critical)
    yield Check(
        "Figure 12",
        "cost with no failures ($ a year)",
        "11730",
        at_paper_policy(failure_rate=0).cost,
    )


def _figure_9() -> Iterator[Check]:
    best = at_paper_policy()

    def check(what: str, printed: str, parts: tuple[str, ...]) -> Check:
        ours = 100 * sum(best.breakdown[part] for part in parts) / best.cost
        return Check("Figure 9", f"{what} (% of cost)", printed, ours)

    cut = "the paper cuts off the second decimal instead of rounding it"
    unknown = "the paper does not say which terms it counts; ours are failures and safety stock"
    yield check("outsourcing", "37.2", GROUPS["outsourcing"]).unless(cut, 37.275, 37.285)
    yield check("in-house", "51.3", GROUPS["in-house"])
    yield check("making", "38.8", ("production",)).unless(cut, 38.875, 38.885)
    yield check("failures", "5.1", ("failures", "safety_stock")).unless(unknown, 4.9, 5.3)
    yield check("supply chain", "11.5", GROUPS["supply chain"])
    yield check("holding at the buyer", "6.7", ("buyer_holding",))


def _table_2() -> Iterator[Check]:
    for rate, *row in published.TABLE_2:
        item = PAPER_EXAMPLE.replace(failure_rate=float(rate))
        step = bracketing_trace(item, PAPER_SHIPMENTS, PAPER_SHARE)[0]
        ours = {
            "τ(tU)": step.upper_tau,
            "tU": step.upper_uptime,
            "τ(tL)": step.lower_tau,
            "tL": step.lower_uptime,
        }
        for (what, value), printed in zip(ours.items(), row, strict=True):
            yield Check("Table 2", f"β = {rate}: {what}", printed, value)


def _table_3() -> Iterator[Check]:
    trace = bracketing_trace(PAPER_EXAMPLE, PAPER_SHIPMENTS, PAPER_SHARE)
    for number, *row in published.TABLE_3:
        step = trace[min(int(number), len(trace)) - 1]
        upper, lower = step.upper_uptime, step.lower_uptime
        ours = {
            "tU": upper,
            "exp(-β·tU)": math.exp(-PAPER_EXAMPLE.failure_rate * upper),
            "tL": lower,
            "exp(-β·tL)": math.exp(-PAPER_EXAMPLE.failure_rate * lower),
            "tU - tL": upper - lower,
            "cost at tU": step.upper_cost,
            "cost at tL": step.lower_cost,
        }
        for (what, value), printed in zip(ours.items(), row, strict=True):
            check = Check("Table 3", f"step {number}: {what}", printed, value)
            if (number, what) == ("7", "tU"):
                erratum = "it rounds to 0.1182; the bounds agree to four places in step 8"
                check = check.unless(erratum, 0.11815, 0.11816)
            if what == "tU - tL":
                check = check.unless_from_rounded(round(upper, 4) - round(lower, 4))
            yield check


def _table_c1() -> Iterator[Check]:
    for rate, *row in published.TABLE_C1:
        uptime = at_paper_policy(failure_rate=float(rate)).uptime
        mean = float(rate) * uptime
        none, one = 100 * math.exp(-mean), 100 * mean * math.exp(-mean)
        ours = {
            "best uptime": uptime,
            "no failure (%)": none,
            "one failure (%)": one,
            "at most one (%)": none + one,
            "more than one (%)": 100 - none - one,
        }
        added = round(none, 2) + round(one, 2)
        sums = {"at most one (%)": added, "more than one (%)": 100 - added}
        for (what, value), printed in zip(ours.items(), row, strict=True):
            check = Check("Table C-1", f"β = {rate}: {what}", printed, value)
            yield check.unless_from_rounded(sums[what]) if what in sums else check
