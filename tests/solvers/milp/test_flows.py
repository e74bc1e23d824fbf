"""Certificates for hosts that use the sources or extensions, against `hl.solve` at one split."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest
from linear_hosts import ITEM, host, solve

import hybridlot as hl
from hybridlot.plugin import solve_milp, true_cost

pytestmark = pytest.mark.plugin
TOLERANCE = 0.01


def fixed_demand(item=ITEM, **options):
    return host(item, most=4000, least=4000, tolerance=TOLERANCE, **options)


def at_share(share, item=ITEM, **options):
    return hl.solve(item, outsourced_share=share, **options).cost


def assert_certified(m, best, share):
    for certify in (lambda: true_cost(m, solve(m)), lambda: solve_milp(m, 2 * TOLERANCE)):
        found = certify()
        assert best - 2 * TOLERANCE * abs(best) <= found.bound <= best
        assert found.cost == pytest.approx(best, rel=1e-5)
        assert m.lot.solution().outsourced_share == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize(
    ("rule", "share"),
    [
        (lambda lot: lot.made == 1000, 0.75),
        (lambda lot: pyo.inequality(1200, lot.bought, 2000), 0.3),
        (lambda lot: lot.made <= lot.bought / 4, 1),
    ],
)
def test_a_limit_on_a_source_is_kept(rule, share):
    m = fixed_demand(flows=True)
    m.rule = pyo.Constraint(expr=rule(m.lot))
    assert_certified(m, at_share(share), share)


def test_a_reward_for_made_units_counts_at_the_policys_split():
    cheap = ITEM.replace(outsourced_unit_cost=1.5)
    m = fixed_demand(cheap, flows=True)
    m.total.expr -= 2 * m.lot.made
    assert_certified(m, at_share(0, cheap) - 8000, 0)


@pytest.mark.parametrize("flows", [False, True])
def test_a_host_that_forces_both_sources_gets_a_true_bound(flows):
    m = fixed_demand(flows=flows)
    m.lot.makes.fix(1), m.lot.buys.fix(1)
    found = solve_milp(m)
    assert found.bound <= min(map(at_share, [1e-6, 0.3, 0.6, 1 - 1e-6]))
    assert (policy := m.lot.solution()).sourcing == "hybrid"
    assert found.cost == pytest.approx(at_share(policy.outsourced_share))


@pytest.mark.filterwarnings("ignore:.*reaches an error")
def test_a_split_that_no_policy_has_is_not_certified():
    """With lots of 1,000 or 2,000 from each source, a third, a half or two thirds can be bought."""
    rules = {"run_multiple": 1000, "order_multiple": 1000, "max_run": 2000, "max_order": 2000}
    m = fixed_demand(ITEM.replace(**rules), flows=True)
    m.rule = pyo.Constraint(expr=m.lot.bought == 2001)
    with pytest.raises(hl.InputError, match=r"rule is broken|infeasible"):
        solve_milp(m)


@dataclass(frozen=True)
class Subsidy(hl.Extension):
    def costs(self, item, policy):
        return {"subsidy": -4 * policy.made}


def test_an_extension_may_make_the_cost_negative_at_a_kept_split():
    m = fixed_demand(flows=True, extensions=(Subsidy(),))
    m.rule = pyo.Constraint(expr=m.lot.bought >= 400)
    best = min(at_share(share) - 16_000 * (1 - share) for share in np.linspace(0.1, 1, 4))
    assert best < 0
    assert_certified(m, best, 0.1)


def test_flows_do_not_make_a_gain_from_load_safe():
    m = fixed_demand(flows=True)
    m.total.expr -= 100 * m.lot.machine_load
    with pytest.raises(hl.InputError, match="higher machine_load of lot"):
        solve_milp(m)


def test_a_lower_bound_on_the_load_is_refused():
    m = fixed_demand()
    m.lot.total_load.setlb(0.2)
    with pytest.raises(hl.InputError, match=r"lower bound of lot\.total_load.*flows=True"):
        solve_milp(m)
