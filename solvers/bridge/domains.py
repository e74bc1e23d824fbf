"""What a variable's domain and bounds allow."""

import math

from pyomo.core.base.set import SetData
from pyomo.core.base.var import VarData

from hybridlot.formulations.errors import InputError

_SLACK = 1e-6  # a fixed value often comes from another solver, with that solver's tolerance
_WHOLE = 1e-5


class DomainChecker:
    """With `relaxed`, a variable may take any value between its bounds."""

    def __init__(self, relaxed: bool) -> None:
        self._relaxed = relaxed
        self._steps: dict[int, int | None] = {}

    def is_whole(self, variable: VarData) -> bool:
        """Whether a free variable must be an integer. A domain with other gaps is refused."""
        step = self._step(variable.domain)
        if step is None:
            raise InputError(
                f"{variable.name} has the domain {variable.domain.name}, which is neither an "
                "interval nor consecutive integers. Give it such a domain, and add a constraint "
                "that makes it a step times an integer, or a listed value chosen by binaries"
            )
        return step == 1

    def complaint(self, variable: VarData) -> str | None:
        """Why a fixed variable cannot have its value, if it cannot."""
        value, (low, high) = variable.value, variable.bounds
        slack = _SLACK * max(1.0, abs(value)) if math.isfinite(value) else 0.0
        if (low is not None and value < low - slack) or (high is not None and value > high + slack):
            return f"{variable.name} is fixed at {value}, outside its bounds ({low}, {high})"
        domain = variable.domain
        step = self._step(domain)
        if step == 0 or (step == 1 and min(value % 1, -value % 1) <= _WHOLE):
            return None
        if step is None and (value in domain or round(value, 5) in domain):
            return None
        return f"{variable.name} is fixed at {value}, outside its domain {domain.name}"

    def _step(self, domain: SetData) -> int | None:
        """0 for an interval, 1 for consecutive integers, and None for any other set."""
        if id(domain) not in self._steps:
            self._steps[id(domain)] = 0 if self._relaxed else _step_of(domain)
        return self._steps[id(domain)]


def _step_of(domain: SetData) -> int | None:
    *ends, step = domain.get_interval()
    if step == 0:
        return 0
    whole = step == 1 and all(end is None or end % 1 == 0 for end in ends)
    return 1 if whole and (ends != [None, None] or 0 in domain) else None
