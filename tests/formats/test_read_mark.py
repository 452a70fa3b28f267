"""Files with no headings, and other people's files."""

import subprocess
import sys

import pytest

from jstl_bayes.errors import InputError
from jstl_bayes.formats.read import read_histories

COWEN = "111000 12 1 0;\n001010 9 0 1;\n101000 -4 0 1;\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "study.inp").write_text(text)
        return read_histories(tmp_path / "study.inp", **options)

    return read


def test_comments_groups_and_losses(read):
    data = read(
        "/* history, freq;\n 111 9 9; */\n110 3 0; 011 0 -2;\n101 /* both */ 4\n 1;\n001 0 5",
        groups="males,females",
    )
    assert data.text() == ["110", "011", "101", "101", "001"]
    assert (data.freq.tolist(), data.group.tolist()) == ([3, 2, 4, 1, 5], [0, 1, 0, 1, 1])
    assert data.lost.tolist() == [False, True, False, False, False]
    assert data.rows.tolist() == [3, 3, 4, 4, 6]


def test_covariates_and_ids(read):
    text = "/* a1 */ 110 1 0 1 2.5;\n/* a2 */ 110 0 1 -1 3;\n/* a3 */ 011 1 0 1 0.5;\n"
    data = read(text)
    assert (data.n_records, data.design.groups, data.design.doubts) == (3, ("1", "2"), ())
    assert data.ids.tolist() == ["a1", "a2", "a3"]
    assert read(text, covariates="age,mass").columns["mass"].tolist() == ["2.5", "3", "0.5"]


def test_groups_or_covariates_are_asked_about(read):
    text = "110 4 1;\n110 2 2;\n011 7 3;\n"
    with pytest.raises(InputError, match="--groups"):
        read(text)
    assert read(text, groups="all").n_records == 13
    assert read(text, groups="a,b").n_records == 19


def test_a_summary_by_group_is_read_with_a_doubt(read):
    data = read("110 4 6;\n101 2 2;\n011 7 3;\n")
    assert data.n_records == 24
    assert "--groups a,b" in data.design.doubts[0]


def test_cowens_layout_is_never_chosen_silently(read):
    data = read(COWEN)
    assert (data.freq.tolist(), data.group.tolist()) == ([12, 9, 4], [0, 1, 1])
    assert "Cowen's layout" in data.design.doubts[0]
    assert read(COWEN, layout="cowen").design.doubts == ()
    assert read(COWEN, groups="a,b").n_records == 25
    assert "Cowen's layout" in read("110 1 1 0;\n110 1 0 1;\n").design.doubts[0]
    assert read(COWEN, layout="mark").n_records == 28
    assert "Cowen's layout" in read(COWEN, groups="a,b,c").design.doubts[0]


def test_a_history_and_a_count_a_line(read):
    data = read("! by hand\n101000 30\n101000 -8 ! killed\n!100100 1\n001101 2\n")
    assert (data.text(), data.rows.tolist()) == (["10 10 00", "10 10 00", "00 11 01"], [2, 3, 5])
    assert data.lost.tolist() == [False, True, False]


def test_known_fates_are_never_read_without_a_word(read):
    text = "10101010 20;\n10101100 4;\n10110000 3;\n11000000 2;\n"
    with pytest.raises(InputError, match="known-fate"):
        read(text, impossible="drop")
    assert "known-fate" in read(text, tags=2, impossible="drop").design.doubts[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("110 1;\n011 2\n101 3;\n", {}, "row 2: .*semicolon"),
        ("110 1;\n/* open\n011 2;\n", {}, "row 2: .*never closed"),
        ("110 1;\n01 2;\n101 1;\n", {}, "row 2: .*2 digits"),
        ("1A0 1;\n0AB 2;\n", {}, "Multistate"),
        ("210 1;\n021 2;\n", {}, "Multistate.*tag_counts"),
        ("110 1 0;\n011 0 1;\n", {"groups": "males"}, "row 2: .*no animals"),
        ("110 1 0;\n011 0 1;\n", {"groups": "a,b,c"}, "2 columns .* 3 groups"),
        ("110 4 2;\n", {"layout": "cowen"}, "exactly one 1"),
        ("/* nothing */\n", {}, "nothing here but comments"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_plain_files_are_read_without_the_slow_imports(tmp_path):
    (tmp_path / "a.csv").write_text("history,freq\n11 10,2\n")
    (tmp_path / "a.inp").write_text("110 2;\n")
    script = (
        "import sys; from jstl_bayes.formats.read import read_histories as read;"
        "read('a.csv'); read('a.inp'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    slow = {"pandas", "scipy", "numba", "charset_normalizer", "python_calamine", "dateutil"}
    assert "numpy" in loaded.split()
    assert not slow & set(loaded.split())


@pytest.mark.parametrize(
    ("name", "records", "occasions", "tags", "groups"),
    [
        ("classic/two_groups_tagloss.txt", 1504, 3, 2, 2),
        ("classic/dipper.inp", 294, 7, 1, 2),
        ("classic/example-js.inp", 67, 9, 1, 1),
        ("classic/CutthroatAL.csv", 1684, 9, 1, 1),
        ("classic/chase.inp", 387, 8, 1, 2),
        ("classic/turtles.inp", 45, 33, 1, 2),
        ("inp_styles/CenterCarpRD.inp", 1004, 3, 1, 1),
        ("inp_styles/FISH_EXAM.inp", 837, 20, 1, 1),
        ("inp_styles/Neches1.INP", 134, 3, 1, 1),
        ("inp_styles/missing_occasion_dot.inp", 2000, 5, 1, 1),
        ("elephant_seals/excluding_recycled.csv", 6342, 8, 2, 1),
        ("elephant_seals/including_recycled.csv", 8009, 8, 2, 1),
    ],
)
def test_reference_files_need_no_option(reference_data, name, records, occasions, tags, groups):
    data = read_histories(reference_data / name)
    found = (data.n_records, data.n_occasions, data.design.tags, data.design.n_groups)
    assert found == (records, occasions, tags, groups)
    assert bool(data.design.doubts) == ("two_groups" in name)
    assert len(data.columns) == (4 if "FISH" in name else 0)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("walleye/walleye.dat", "row 157: 1 record with an impossible history"),
        ("inp_styles/geese.inp", "Multistate"),
        ("inp_styles/blckduck.inp", "known-fate"),
    ],
)
def test_reference_files_that_are_refused(reference_data, name, message):
    with pytest.raises(InputError, match=message):
        read_histories(reference_data / name)
