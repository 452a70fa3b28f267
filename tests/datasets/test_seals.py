import hashlib
import json
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import jstl_bayes as jb
from jstl_bayes.datasets import downloads, seal_file
from jstl_bayes.model.specification import Analysis
from jstl_bayes.studies.marks_hidden import seal_facts, seal_reanalysis

# Made up, in the layout of the authors' file.
MADE_UP = """\
a\t00000011110100\tUUUUUU2100U0UU\t0\tB
b\t00000001111000\tUUUUUUU2U01UUU\t1\tB
c\t00000000001100\tUUUUUUUUUU12UU\t1\tB
"""


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "cache_root", lambda: tmp_path / "cache")
    monkeypatch.delenv("JSTL_SEALS_FILE", raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture
def made_up(tmp_path):
    (tmp_path / "seals.txt").write_text(MADE_UP)
    return tmp_path / "seals.txt"


@pytest.mark.parametrize(
    ("view", "histories"),
    [
        (
            "excluding",
            ["11 10 00 00 00 00 00 00", "00 11 10 10 10 00 00 00", "00 00 00 00 10 10 00 00"],
        ),
        (
            "including",
            [
                "11 10 00 00 00 00 00 00",
                "00 11 10 00 10 00 00 00",
                "00 00 00 00 10 10 00 00",
                "00 00 10 10 00 10 00 00",
            ],
        ),
        (
            "brand-aware",
            ["11 10 BB BB 00 BB 00 00", "00 11 UU 10 10 00 00 00", "00 00 00 00 11 11 00 00"],
        ),
    ],
)
def test_the_three_views(made_up, view, histories):
    data = jb.datasets.elephant_seals(made_up, view)
    assert data.text() == histories
    assert data.columns["sex"].tolist() == ["0", "1", "1", "0"][: len(histories)]
    assert "checksum differs" in data.design.doubts[0]


def test_download_checksum_cache_and_offline(made_up):
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=made_up.parent)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url, digest = (
        f"http://127.0.0.1:{server.server_port}/seals.txt",
        hashlib.sha256(made_up.read_bytes()).hexdigest(),
    )
    try:
        with pytest.raises(jb.InputError, match="not the expected file"):
            seal_file.locate(None, True, url, "0" * 64)
        with pytest.raises(jb.InputError, match=r"not on this machine. Download"):
            seal_file.locate(None, False, url, digest)
        cached = seal_file.locate(None, True, url, digest)
    finally:
        server.shutdown()
        server.server_close()
    assert seal_file.locate(None, True, url, digest).read_text() == MADE_UP
    cached.unlink()
    with pytest.raises(jb.InputError, match=f"could not be fetched.*Download {url} yourself"):
        seal_file.locate(None, True, url, digest)


@pytest.mark.parametrize("view", ["including", "excluding"])
def test_the_paper_views_equal_the_reference_files(reference_data, view):
    folder = reference_data / "elephant_seals"
    ours, theirs = (
        jb.datasets.elephant_seals(folder, view),
        jb.read_histories(folder / f"{view}_recycled.csv").distinct(),
    )
    merged = jb.TagHistories.from_codes(ours.sightings).distinct()
    assert (merged.text(), merged.freq.tolist()) == (theirs.text(), theirs.freq.tolist())
    assert not ours.design.doubts


def test_the_reanalysis(reference_data, jstl, tmp_path, monkeypatch):
    # The trial's search and its Bayesian fits are slow here. test_trial.py has both.
    fullest = Analysis.read(jb.datasets.specification_path("seals/ages_fullest")).model
    held = fullest.arguments() | {"transients": 0, "leave": 0}
    del held["shared_entry"]
    monkeypatch.setattr(seal_reanalysis, "ELEPHANT_SEALS", held)
    monkeypatch.setattr(seal_reanalysis, "DESIGNS", [seal_facts.FIFTH])
    monkeypatch.setattr(seal_reanalysis, "sampled_designs", lambda _: {})
    quick = ["--subsamples", 1, "--draws", 100, "--tune", 150, "--chains", 2, "--workers", 1]
    run = jstl("seals", reference_data / "elephant_seals", *quick, "--out", tmp_path / "out")
    assert "branded pup" in run.out
    found = json.loads((tmp_path / "out/results.json").read_text())
    assert (
        "analyses without ages"
        in found["warnings"][found["warning_kinds"].index("misfit_recaptures")]
    )
    rows = {(row["analysis"], row["data"]): row for row in found["analyses"]}
    assert rows["recycling ignored", "including"]["N"] == pytest.approx(9061, abs=20)
    assert rows["recycling modelled", "including"]["recycled"] == pytest.approx(1048, abs=20)
    assert rows["recycling modelled", "including"]["truly_recycled"] == 1667
    assert abs(rows["20% branded", "semi-simulated"]["recycled_error"]) < abs(
        rows["recycling modelled", "semi-simulated"]["recycled_error"]
    )
    with_ages = {(row["marks_kept"], row["method"]): row for row in found["trial_summary"]}
    assert {row["true_N"] for row in with_ages.values()} == {6342}
    assert with_ages["20%", "mle"]["N"] == pytest.approx(6342, rel=0.02)
    assert with_ages["none, pups noted", "mle"]["N"] == pytest.approx(6342, abs=1)
    assert (tmp_path / "out/trial.png").exists()
