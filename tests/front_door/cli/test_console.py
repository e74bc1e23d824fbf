"""What the commands print, in any encoding."""

import io
import sys

import pandas as pd
import pytest

from hybridlot.cli.console import Destination
from hybridlot.cli.main import main
from hybridlot.cli.spelling import spelt
from hybridlot.formulations.wording import TextTable

COMMANDS = ("", "template", "solve", "sweep", "plan", "compare", "simulate", "paper")


def redirect(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_table_lines_up_under_a_code_page(monkeypatch, encoding):
    written = redirect(monkeypatch, encoding)
    names = ("β = 1", "Ölfilter", "齿轮", "exp(-β·tU)")
    rows = TextTable(("What", "Cost"), [(name, "1.00") for name in names])
    Destination(None, None).emit(pd.DataFrame(), lambda: [rows])
    lines = written().splitlines()
    assert (set(lines[1]), lines[2][:8]) == ({"-"}, "beta = 1")
    assert len(set(map(len, lines))) == 1


@pytest.mark.parametrize(
    ("arguments", "encoding"),
    [(each, "ascii") for each in ("paper", *(f"{command} --help" for command in COMMANDS))]
    + [("solve", encoding) for encoding in ("cp1252", "cp437", "cp932", "ascii")],
)
def test_our_own_words_need_no_escapes(monkeypatch, arguments, encoding):
    written = redirect(monkeypatch, encoding)
    with pytest.raises(SystemExit) as ended:
        main(arguments.split())
    assert ended.value.code == 0
    assert len(written()) > 100
    assert "\\" not in written()


def test_only_what_the_encoding_lacks_is_spelt_out():
    assert spelt("λ ≤ 2 ± τ, Δt, café", "ascii") == "lambda <= 2 +/- tau, Deltat, cafe"
    assert spelt("π ± 1 café", "cp1252") == "pi ± 1 café"
    assert spelt("βίδα", "cp1253") == "βίδα"
    assert spelt("βίδα", "ascii") == r"\u03b2\u03af\u03b4\u03b1"


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.txt"])
def test_replacing_a_file_is_said(cli, name):
    first, second = (cli("solve", "--output", name).err for _ in range(2))
    assert f"wrote {name}\n" in first
    assert f"wrote {name}, and replaced" in second
