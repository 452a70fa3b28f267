"""Invented files of the kinds that contradict a first reading.

Unless a test says otherwise, the truth is 12 animals at 4 occasions, caught 5, 6, 6 and 6.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jstl_bayes import InputError, check_histories, read_histories

FILES = Path(__file__).parent / "more_field_files"
CAUGHT = [5, 6, 6, 6]


def counts(name, **options):
    return check_histories(FILES / name, **options).as_json()


def followed(name, column, **options):
    """The reading after the first cure of the doubt that names a column."""
    checked = check_histories(FILES / name, **options)
    doubt = next(doubt for doubt in checked.doubts if column in doubt.columns)
    return counts(name, **checked.options_with(doubt.cures[0]))


def deaths(found):
    return sum(found["captures"]["caught"]) - sum(found["captures"]["released"])


@pytest.mark.parametrize(
    ("name", "options", "tags", "tags_lost", "died"),
    [
        ("id_is_daily_counter.csv", {}, 2, None, 0),
        ("id_counter_with_tags.csv", {}, 2, None, 0),
        ("id_counter_with_tags.csv", {"impossible": "drop"}, 2, None, 0),
        ("tag_flags_as_occasions.csv", {}, 2, 3, 0),
        ("old_and_new_columns.csv", {}, 2, 0, 0),
        ("old_and_new_columns.csv", {"marked": "marca_previa_izquierda"}, 2, None, 0),
        ("notch_and_late_pit.csv", {}, 1, None, 1),
        ("notch_and_late_pit.csv", {"dead": "DEAD"}, 1, None, 1),
        ("disc_and_pit.csv", {}, 2, 3, 0),
        ("seen_1_unseen_2.csv", {"codes": "2:unseen"}, 1, None, 0),
        ("replaced_tag_column.csv", {}, 1, None, 0),
        ("hex_pit_all_letters.csv", {}, 1, None, 0),
        ("false_tag_loss_doubt.csv", {}, 1, None, 0),
    ],
)
def test_twelve_animals(name, options, tags, tags_lost, died):
    found = counts(name, **options)
    assert (found["data"]["records"], found["captures"]["caught"]) == (12, CAUGHT)
    assert (found["data"]["tags"], deaths(found)) == (tags, died)
    if tags_lost is not None:
        assert sum(found["tag_losses"]["lost_one_of_two"]) == tags_lost


@pytest.mark.parametrize(
    ("name", "column", "records", "caught", "died"),
    [
        ("alive_or_dead_wide.csv", "A or D", 12, CAUGHT, 3),
        ("note_columns.csv", "note5", 12, CAUGHT, 2),
        ("colour_and_number.csv", "tag_color", 12, [5, 4, 5, 4], 0),
        ("group_heading_changes.csv", "Group", 12, CAUGHT, 0),
    ],
)
def test_the_first_cure_is_the_right_one(name, column, records, caught, died):
    found = followed(name, column)
    assert (found["data"]["records"], found["captures"]["caught"]) == (records, caught)
    assert (deaths(found), found["doubts"]) == (died, [])


@pytest.mark.parametrize(
    ("name", "options", "released"),
    [
        ("untagged_removed.csv", {}, [5, 5, 6, 6]),
        ("only_untagged_die.csv", {}, [5, 6, 6, 6]),
        ("only_untagged_die.csv", {"dead": "dead"}, [5, 6, 6, 6]),
    ],
)
def test_animals_removed_with_no_tag_are_losses_on_capture(name, options, released):
    found = counts(name, **options)
    assert (found["data"]["records"], found["captures"]["caught"]) == (24, [8, 9, 9, 9])
    assert found["captures"]["released"] == released


@pytest.mark.parametrize("name", ["false_tag_loss_doubt.csv", "hex_pit_all_letters.csv"])
def test_no_false_doubt(name):
    assert counts(name)["doubts"] == []


def test_a_counter_that_a_spreadsheet_gave_decimals():
    table = pd.read_csv(FILES / "id_counter_with_tags.csv", dtype=str)
    assert read_histories(table.assign(id=table.id + ".0")).n_records == 12


def test_several_species():
    checked = check_histories(FILES / "several_species.csv")
    (doubt,) = checked.doubts
    assert (doubt.columns, doubt.text.kind) == (("species",), "pooled_kinds")
    one, each, pooled = (counts("several_species.csv", **c.options) for c in doubt.cures)
    assert (one["data"]["records"], list(each["groups"].values())) == (4, [4, 4, 4])
    assert one["doubts"] == each["doubts"] == pooled["doubts"] == []


def test_numbers_that_start_again_each_year():
    name = "numbers_restart_each_year.csv"
    found = counts(name, id="BUGNO", period="year")
    assert (found["data"]["records"], found["doubts"][0]["columns"]) == (18, ["status"])
    year = counts(name, id="BUGNO", where="year=2018")
    assert (year["data"]["records"], year["data"]["occasions"]) == (6, 3)


def test_a_value_that_means_unknown():
    for options in ({}, {"unknown": "Sex:0"}):
        found = counts("sex_zero_unknown.csv", groups="Sex", **options)
        assert (found["groups"], bool(found["doubts"])) == ({"1": 6, "2": 6}, not options)


def test_an_animal_that_dies_twice():
    data = read_histories(FILES / "dead_twice.csv", impossible="drop")
    assert (data.n_records, data.lost.sum(), "M304" in data.ids) == (11, 1, False)


def test_other_programs_codings():
    mra = counts("chopped_is_2.csv")
    assert (mra["data"]["tags"], deaths(mra), len(mra["doubts"])) == (1, 25, 1)
    assert mra["captures"]["released"] == [3, 4, 3, 4, 1]
    run = counts("rmark_written.inp")
    assert (run["groups"], run["intervals"]) == ({"sexF": 11, "sexM": 11}, [0.5, 1, 2])
    sides = counts("unknown_side_X.csv")["data"]
    assert (sides["records"], sides["occasions"], sides["sides_known"]) == (1347, 2, False)
    wide = read_histories(FILES / "wide_LR.csv")
    assert (wide.n_records, wide.text()[:2]) == (5, ["11 11 01 00", "11 10 00 10"])
    with pytest.raises(InputError, match=r"no 0.*codes=2:unseen"):
        read_histories(FILES / "seen_1_unseen_2.csv")


def test_r_times_with_no_zone_are_local(monkeypatch):
    pytest.importorskip("rdata")
    path = FILES / "local_midnight.rds"
    named = read_histories(path, period="year", time_zone="Australia/Sydney")
    monkeypatch.setenv("TZ", "Australia/Sydney")
    for data in (named, read_histories(path, period="year")):
        assert (data.text(), data.design.doubts) == (["111", "110", "001"], ())


def test_an_r_matrix(tmp_path):
    rdata = pytest.importorskip("rdata")
    matrix = np.array([[1, 0, 1], [0, 1, 1], [1, 1, 0], [1, 0, 0]], dtype=float)
    rdata.write_rda(path := tmp_path / "study.rda", {"ch": matrix, "effort": np.ones(3)})
    assert read_histories(path).text() == ["101", "011", "110", "100"]


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (b"version https://git-lfs.github.com/spec/v1", "pointer"),
        (b"history\n110\n", "neither save nor saveRDS"),
        ((FILES / "local_midnight.rds").read_bytes()[:90], "damaged"),
    ],
    ids=["pointer", "text", "cut short"],
)
def test_an_r_file_that_cannot_be_opened_says_why(tmp_path, content, why):
    pytest.importorskip("rdata")
    (path := tmp_path / "study.rds").write_bytes(content)
    with pytest.raises(InputError, match=why):
        read_histories(path)
