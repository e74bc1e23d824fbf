"""Interval branch and bound on the whole problem, which proves its answer for any extensions."""

import numpy as np

from hybridlot.formulations.errors import InputError
from hybridlot.formulations.solution import Status
from hybridlot.solvers.extended.groups import as_given
from hybridlot.solvers.extended.search import search_rows
from hybridlot.solvers.search.meter import Answer, Meter, Policy
from hybridlot.solvers.search.problem import Problems


def solve(problem: Problems, meter: Meter, seed: int) -> Answer:
    """Raises InputError if no policy is feasible, or if there is no best one."""
    ((_, found),) = search_rows(problem, as_given(problem), meter.budget, meter.seconds_left())
    if isinstance(found, InputError):
        raise found
    meter.charge(int(found.evaluations[0]))
    if found.reason[0]:
        raise InputError(found.reason[0])
    policy = Policy(found.lot[0], found.shipments[0], found.share[0], tuple(found.own[0].tolist()))
    status, bound = Status(found.status[0]), float(found.lower_bound[0])
    return Answer(None if np.isnan(policy.lot_size) else policy, status, bound)
