"""Replaced (R) and half-checked (U) tags, read and written."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jstl_bayes.errors import InputError
from jstl_bayes.formats.read import read_histories
from jstl_bayes.formats.records.impossible import filled, with_replacements
from jstl_bayes.formats.write import write_histories
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.histories.validity import tag_reappears

HISTORIES = ["11 1R 01", "11 U1 R1", "00 11 1U"]
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "tags.csv").write_text(text)
        return read_histories(tmp_path / "tags.csv", **options)

    return read


def from_text(histories, design=None, **more):
    coded = [[codes.TEXT.index(pair) for pair in history.split()] for history in histories]
    return TagHistories.from_codes(coded, design, **more)


@pytest.mark.parametrize(
    "text",
    [
        "history\n11 1R 01\n11 U1 R1\n00 11 1U\n",
        "history\n111r01\n11u1r1\n00111u\n",
        "t1,t2,t3\n11,1R,01\n11,U1,R1\n00,1R,1U\n",
        "R1,R2,R3\n11,1R,01\n11,U1,R1\n00,11,1U\n",
        "L1,R1,L2,R2,L3,R3\n1,1,1,R,0,1\n1,1,U,1,R,1\n0,0,1,1,1,U\n",
        "111R01 1;\n11U1R1 1;\n00111U 1;\n",
        "11 1R 01 1\n11 U1 R1 1\n00 11 1U 1\n",
    ],
)
def test_every_layout_takes_the_codes(read, text):
    data = read(text)
    assert (data.text(), data.design.doubts) == (HISTORIES, ())


def test_a_lone_u_in_a_short_compact_history_may_be_either(read):
    text = "history,marked\n11U0,yes\n1010,no\n"
    assert (read(text).n_occasions, read(text, tags=2).n_occasions) == (4, 2)
    assert "--tags 2" in read(text).design.doubts[0]


def test_a_state_called_r_is_not_a_replacement(read):
    with pytest.raises(InputError, match="Multistate"):
        read("0R0R 1;\nRR00 2;\n")


def test_a_dot_is_not_taken_for_a_replacement(read):
    assert read("history\n11 .. 1R 01\n").text() == ["11 1R 01"]


def test_filling_stops_at_a_replacement(read):
    data = read("history\n11 10 1R 10 1U 11\n", impossible="fill")
    assert data.text() == ["11 10 1R 11 1U 11"]


def test_a_tag_that_comes_back_may_be_read_as_a_replacement(read):
    text = "history,marked\n11 10 11 01,0\n11 10 00 01,0\n11 BB UU 11,1\n"
    assert read(text, impossible="replace").text() == ["11 10 1R 01", "11 1R 00 01", "11 BB UU RR"]


def test_frequent_returns_suggest_replacement_and_rare_ones_do_not(read):
    often = "history,freq\n11 10 11,10\n11 10 10,30\n"
    with pytest.raises(InputError, match=r"10 of the 40 .* were replaced.*--impossible replace"):
        read(often)
    for choice in ("drop", "fill"):
        assert "were replaced" in read(often, impossible=choice).design.doubts[0]
        rare = read(often.replace(",30", ",3000"), impossible=choice)
        assert not rare.design.doubts


def test_a_few_returns_among_many_recorded_replacements_are_more_of_them(read):
    text = "history,freq\n11 10 11,1\n11 1R 11,20\n"
    data = read(text)
    assert data.text()[0] == "11 10 1R"
    assert "nobody wrote down" in data.design.doubts[0]
    for content, options in ((text, {"impossible": "error"}), (text.replace("20", "19"), {})):
        with pytest.raises(InputError, match="impossible history"):
            read(content, **options)


@given(st.lists(st.sampled_from(codes.TEXT), min_size=3, max_size=7), st.booleans())
def test_both_mends_give_a_possible_history_with_the_same_captures(pairs, marked):
    pairs = ["11", *(pair if marked or "1" in pair else "00" for pair in pairs)]
    seen = np.array([[codes.TEXT.index(pair) for pair in pairs]], dtype=np.uint8)
    for mended in (filled(seen), with_replacements(seen, np.array([marked]))):
        TagHistories.from_codes(mended, marked=marked)
        assert ((mended > 0) == (seen > 0)).all()
        assert (mended != seen).any() == tag_reappears(seen)[0]


def test_every_code_survives_a_csv_file(tmp_path):
    data = from_text([f"11 {pair}" for pair in codes.TEXT], marked=True)
    write_histories(data, path := tmp_path / "a.csv")
    assert path.read_text().startswith("# jstl-bayes format_version=2 ")
    back = read_histories(path)
    assert (back.text(), back.design) == (data.text(), data.design)


def test_a_single_tag_may_be_replaced(tmp_path):
    data = from_text(["10 R0 10 00"], replace(StudyDesign.regular(4), tags=1), marked=True)
    write_histories(data, path := tmp_path / "a.csv")
    assert read_histories(path).sightings.tolist() == data.sightings.tolist()


@pytest.mark.parametrize(("histories", "version"), [(HISTORIES, 2), (["11 10 00"], 1)])
def test_only_the_new_codes_raise_the_version(tmp_path, histories, version):
    write_histories(from_text(histories), path := tmp_path / "a.inp")
    assert f"format_version={version} " in path.read_text()
    assert read_histories(path).text() == histories


@pytest.mark.parametrize("name", ["histories.csv", "histories.inp"])
def test_stored_files_of_version_2_open(name):
    assert read_histories(STORED / "histories_v2" / name).text() == HISTORIES


@pytest.mark.parametrize(
    ("name", "records", "occasions", "mended"),
    [("fur_seals", 3190, 20, 9), ("sea_lions", 485, 19, 0)],
)
def test_reference_studies_are_read_whole(reference_data, name, records, occasions, mended):
    path = reference_data / name / "histories.csv"
    data = read_histories(path)
    assert (data.n_records, data.n_occasions) == (records, occasions)
    assert len(data.design.doubts) == bool(mended)
    written = [line.split(",") for line in path.read_text().splitlines()]
    place = written[0].index("history")
    changed = [
        text.split()[first + 1 :] != cells[place].replace(".. ", "").split()[first + 1 :]
        for text, cells, first in zip(data.text(), written[1:], data.first, strict=True)
    ]
    assert sum(changed) == mended
