import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from notebooks.run import FOLDER, execute

SEALS = FOLDER / "5_real_seals.ipynb"
REAL_DATA = {"JSTL_SEALS_FILE": "elephant_seals", "JSTL_FUR_SEALS_FOLDER": "fur_seals"}


@pytest.fixture(autouse=True)
def inline_plots(monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)


def has_a_plot(notebook):
    return any(
        "image/png" in out.get("data", {})
        for cell in notebook.cells
        for out in cell.get("outputs", [])
    )


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_kept_with_its_plots(path, request, monkeypatch):
    assert has_a_plot(nbformat.read(path, as_version=4))
    if path == SEALS:
        for variable, folder in REAL_DATA.items():
            monkeypatch.setenv(variable, str(request.getfixturevalue("reference_data") / folder))
    assert has_a_plot(execute(path))


def test_the_seal_notebook_stops_without_the_real_file(tmp_path, monkeypatch):
    monkeypatch.delenv("JSTL_SEALS_FILE", raising=False)
    monkeypatch.setenv("JSTL_CACHE_DIR", str(tmp_path))
    with pytest.raises(CellExecutionError, match="elephant-seal data are not on this machine"):
        execute(SEALS)
