import json
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]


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
    assert not any(cell.outputs for cell in cells), "store the notebook without outputs"

    NotebookClient(tour, kernel_name="tour", timeout=120).execute()

    for cell in cells:
        is_plot = cell.source.splitlines()[-1].startswith("plots.")
        shown = [output.data for output in cell.outputs if "data" in output]
        assert [("image/png" if is_plot else "text/html") in data for data in shown] == [True]
    for cell in (cells[0], cells[-1]):
        assert "12,295.06 a year" in cell.outputs[-1].data["text/html"]
