import json
from types import SimpleNamespace

import pytest

from hybridlot.cli.main import main


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs the command in an empty folder. An unexpected exception fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HYBRIDLOT_DEBUG", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return SimpleNamespace(
            code=ended.value.code or 0,
            out=out,
            err=err,
            words=" ".join(out.split()),
            json=lambda: json.loads(out, parse_constant=lambda word: pytest.fail(word)),
        )

    return run
