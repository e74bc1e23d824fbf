import json
import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


def shown_by(cell):
    """The kinds of a cell's output, and the costs in it. Gaps and times may differ by run."""
    shown = [output.get("data") or {"text/plain": output.text} for output in cell.outputs]
    text = " ".join(data.get("text/html") or data["text/plain"] for data in shown)
    return [sorted(data) for data in shown], re.findall(r"\d\d,\d{3}\.\d\d", text)


def test_the_tour_runs_and_shows_its_tables_and_plots(tmp_path, monkeypatch):
    kernel = tmp_path / "kernels" / "tour"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "tour", "language": "python"})
    )
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    tour = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    cells = [cell for cell in tour.cells if cell.cell_type == "code"]
    stored = [shown_by(cell) for cell in cells]

    NotebookClient(tour, kernel_name="tour", timeout=120).execute()

    assert stored == [shown_by(cell) for cell in cells], (
        "store today's output: jupyter execute --inplace examples/tour.ipynb"
    )
    for cell in cells:
        is_plot = cell.source.splitlines()[-1].startswith("plots.")
        shown = [output.data for output in cell.outputs if "data" in output]
        assert [("image/png" if is_plot else "text/html") in data for data in shown] == [True]
    for cell in (cells[0], cells[-1]):
        assert "12,295.06 a year" in cell.outputs[-1].data["text/html"]
