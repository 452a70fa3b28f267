import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import jstl_bayes as jb
from jstl_bayes.datasets import downloads, fur_seal_files

# Made up, in the layout of the authors' files: the first four years of three seals.
MADE_UP = {
    "Capture_matrix.csv": ["1,1,0,1", "1,1,0,1", "0,0,0,1"],
    "Tag_matrix_final.csv": ["1,4,1,2", "2,3,NA,1", "NA,NA,NA,1"],
    "Left_retag_n_matrix.csv": ["0,1,0,0", "0,0,0,0", "0,0,0,0"],
    "Right_retag_n_matrix.csv": ["0,0,0,1", "1,0,0,0", "0,0,0,0"],
}
HISTORIES = ["11 R0 1R", "11 01 R1", "00 00 11"]


@pytest.fixture(autouse=True)
def no_other_source(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "cache_root", lambda: tmp_path / "cache")
    monkeypatch.setattr(fur_seal_files, "URL", "no-such-protocol://")
    monkeypatch.delenv("JSTL_FUR_SEALS_FOLDER", raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


def write(folder, matrices):
    for name, rows in matrices.items():
        rest = (",NA" if name.startswith("Tag") else ",0") * 17
        lines = [",".join(map(str, range(1994, 2015))), *(row + rest for row in rows)]
        (folder / name).write_bytes("\r\n".join([*lines, ""]).encode())
    return folder


def test_the_matrices_become_histories(tmp_path, monkeypatch):
    data = jb.datasets.fur_seals(write(tmp_path, MADE_UP))
    assert data.text() == HISTORIES
    assert (data.design.occasions, data.design.intervals) == ((1994, 1995, 1997), (1, 2))
    assert data.marked.all()
    assert len(data.design.doubts) == 4
    assert "abanik123/Tagloss-Retagging" in data.design.notes[0]
    assert "comes back in rows 3 " in data.design.notes[-1]
    monkeypatch.setenv("JSTL_FUR_SEALS_FOLDER", str(tmp_path))
    assert jb.datasets.fur_seals(last_year=1995).text() == ["11 R0", "11 01"]
    with pytest.raises(jb.InputError, match="from 1995 to 2014"):
        jb.datasets.fur_seals(last_year=11)


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("Capture_matrix.csv", ["1,1,0,1", "1,2,0,1", "0,0,0,1"], "row 3: expected 21 values"),
        ("Capture_matrix.csv", ["1,1,0,1", "1,1,0,1", "0,0,0,0"], "row 4: the seal was never"),
        ("Tag_matrix_final.csv", ["1,NA,1,2", "2,3,NA,1", "1,1,1,1"], "row 2: a capture has no"),
        ("Left_retag_n_matrix.csv", ["1,1,0,0", "0,0,0,0", "0,0,0,0"], "row 2: no capture had"),
        ("Left_retag_n_matrix.csv", ["0,1,0,0", "0,0,0,0"], "has 2 seals"),
        ("Right_retag_n_matrix.csv", [], "row 1: expected the years"),
    ],
)
def test_a_damaged_matrix_is_named(tmp_path, name, rows, message):
    with pytest.raises(jb.InputError, match=f"{name}.*{message}"):
        jb.datasets.fur_seals(write(tmp_path, MADE_UP | {name: rows}))


def test_download_checksum_and_cache(tmp_path, monkeypatch):
    write(tmp_path, MADE_UP)
    digests = {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in MADE_UP}
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setattr(fur_seal_files, "URL", f"http://127.0.0.1:{server.server_port}")
    try:
        with pytest.raises(jb.InputError, match="not the expected file"):
            jb.datasets.fur_seals()
        with pytest.raises(jb.InputError, match=r"not on this machine.*JSTL_FUR_SEALS_FOLDER"):
            jb.datasets.fur_seals(download=False)
        monkeypatch.setattr(fur_seal_files, "SHA256", digests)
        assert jb.datasets.fur_seals().text() == HISTORIES
    finally:
        server.shutdown()
        server.server_close()
    assert not jb.datasets.fur_seals().design.doubts
    (tmp_path / "cache/data/Tag_matrix_final.csv").unlink()
    with pytest.raises(jb.InputError, match="could not be fetched"):
        jb.datasets.fur_seals()


def test_they_equal_the_reference_file(reference_data):
    folder = reference_data / "fur_seals"
    ours, theirs = jb.datasets.fur_seals(folder), jb.read_histories(folder / "histories.csv")
    assert (ours.text(), ours.ids.tolist()) == (theirs.text(), theirs.ids.tolist())
    assert ours.design.intervals == theirs.design.intervals
    assert not ours.design.doubts

    # Each arrival with no tags that ends in retagging starts a record, when the marks are hidden.
    to_2011 = jb.datasets.fur_seals(folder, last_year=2011)
    retagged = sum(text.split().count(c) for text in to_2011.text() for c in ("RR", "R0", "0R"))
    hidden, recycled = jb.hide_marks(to_2011)
    assert (to_2011.n_occasions, hidden.n_records - 3190, recycled) == (18, retagged, retagged)
    assert not hidden.design.simulated
