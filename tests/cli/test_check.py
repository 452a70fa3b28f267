import json

import pytest

from jstl_bayes.cli.options import ReaderFlags
from jstl_bayes.errors import InputError

STUDY = "history,freq,sex\n11 10 00,5,F\n11 00 01,2,M\n00 10 10,-3,F\n11 11 11,4,M\n10 11 00,1,F\n"


@pytest.fixture
def study(tmp_path):
    (path := tmp_path / "study.csv").write_text(STUDY)
    return path


def test_json_has_the_counts(jstl, study):
    result = jstl("check", study, "--impossible", "drop", "--groups", "sex", "--json")
    found = json.loads(result.out)
    assert (result.status, result.err) == (0, "")
    assert (found["data"]["records"], found["groups"]) == (14, {"F": 8, "M": 6})
    assert found["captures"] == {
        "caught": [11, 12, 9],
        "new": [11, 3, 0],
        "recaptured": [0, 9, 9],
        "released": [11, 12, 6],
    }
    assert found["tag_losses"] == {
        "kept_both": [0, 4, 4],
        "lost_one_of_two": [0, 5, 2],
        "lost_first": [0, 0, 2],
        "lost_second": [0, 5, 0],
        "kept_only_tag": [0, 0, 3],
    }
    assert found["m_array"] == [[0, 9, 2], [0, 0, 7], [0, 0, 0]]
    assert found["warnings"] == found["doubts"] == []
    assert found["notes"][-1] == "The data were read with --groups sex --impossible drop."
    dropped = "Dropped 1 record with an impossible history (row 6): 2 captures in all."
    assert dropped in found["notes"]


def test_text_says_how_the_file_was_read_and_what_is_in_doubt(jstl, study):
    out = jstl("check", study, "--impossible", "fill", "--read", "occasions=2001,2002,2003").out
    assert "15 records, 3 occasions" in out
    assert "history in 'history'" in out
    assert "Filled in 1 record" in out.split("Doubts")[0]
    m_array = [line.split() for line in out.split("m-array")[1].splitlines()[2:4]]
    assert m_array == [["2001", "12", "10", "2", "0"], ["2002", "13", "7", "6"]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "study.csv, row 6"),
        (["--read", "period"], "NAME=VALUE"),
        (["--read", "source=x"], "Its options are"),
        (["--intervals", "1,x"], "--intervals takes numbers"),
    ],
)
def test_bad_input_exits_with_one_message(jstl, study, arguments, message):
    result = jstl("check", study, *arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


def test_write_converts_but_never_replaces_its_source(jstl, study):
    options = ["--impossible", "drop", "--groups", "sex", "--write"]
    assert jstl("check", study, *options, study.with_suffix(".inp")).status == 0
    assert ReaderFlags().histories(study.with_suffix(".inp")).design.groups == ("F", "M")
    assert jstl("check", study, *options, study).status == 2
    assert study.read_text() == STUDY


def test_write_never_replaces_a_file(jstl, study):
    (other := study.with_name("other.csv")).write_text("precious")
    result = jstl("check", study, "--impossible", "drop", "--write", other)
    assert (result.status, other.read_text()) == (2, "precious")


def test_columns_first_records_and_replacements_are_shown(jstl, study):
    study.write_text(
        "Day,L,R,scar,boat\n2021-06-03,A1,A2,no,x\n2022-06-03,A1,B9,yes,x\n2023-06-03,muddy,B9,,x\n"
    )
    arguments = ["check", study, "--period", "year", "--read", "unchecked=muddy"]
    arguments += ["--read", "ignore=boat", "--read", "rename=scar:seen_scar"]
    found = json.loads(jstl(*arguments, "--json").out)
    assert (found["replacements"], found["half_checked"]) == ([0, 1, 0], [0, 0, 1])
    assert list(found["columns"]) == ["Day", "L", "R", "seen_scar", "boat"]
    assert "at each record's first capture" in found["columns"]["seen_scar"]
    lines = [line.split() for line in jstl(*arguments).out.splitlines()]
    assert ["R", "the", "second", "tag"] in lines
    assert ["2", "A1", "11", "1R", "U1", "1"] in lines
    assert ["total", "1", "1"] in lines


def test_flags_override_a_specification(study):
    defaults = {"impossible": "drop", "intervals": [2, 3], "groups": ["sex"], "pool": True}
    data = ReaderFlags(impossible="fill").histories(study, defaults)
    assert (data.n_records, data.design.intervals, data.design.groups) == (15, (2, 3), ("all",))
    with pytest.raises(InputError, match="no option 'interval'"):
        ReaderFlags().histories(study, defaults={"interval": [1, 1]})
