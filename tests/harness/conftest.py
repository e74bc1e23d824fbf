import pickle

import pytest

from hybridlot.harness import scoring
from hybridlot.harness.study import report
from hybridlot.writers import document

_OPTIMA = {}


@pytest.fixture(autouse=True)
def _each_reference_once(monkeypatch):
    """Most tests pose the same few problems, and the reference is seeded."""
    find = scoring.reference_optimum

    def remembered(problem):
        if problem.extensions:  # a test may change what one gives
            return find(problem)
        if (key := pickle.dumps(problem)) not in _OPTIMA:
            _OPTIMA[key] = find(problem)
        return _OPTIMA[key]

    monkeypatch.setattr(scoring, "reference_optimum", remembered)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda *arguments: None)


@pytest.fixture(autouse=True)
def _blank_pictures(monkeypatch, request):
    """Drawing is most of a report's time, so only a test that asks for `pictures` pays for it."""
    if "pictures" not in request.fixturenames:
        monkeypatch.setattr(document, "image", lambda *arguments, **options: b"")


@pytest.fixture
def pictures():
    """Reports are drawn."""
