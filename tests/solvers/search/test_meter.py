import numpy as np
import pytest

from hybridlot.solvers.search.meter import Meter, OutOfBudget, Policy


def test_the_history_keeps_own_decisions_up_to_the_budget():
    meter, policy = Meter(budget=5), Policy(100.0, 2, 0.5, own=(3, 1.5))
    meter.watch(1, *np.array([list(policy)]).T)
    with pytest.raises(OutOfBudget):
        meter.watch(2, *np.arange(15.0).reshape(5, 3))
    assert meter.history().T.tolist() == [
        [1, 100, 2, 0.5, 3, 1.5],
        [3, 0, 3, 6, 9, 12],
        [5, 1, 4, 7, 10, 13],
    ]
