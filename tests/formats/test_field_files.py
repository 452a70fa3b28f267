"""Invented files, after the habits of real ones. Each stands for a kind of misreading."""

from pathlib import Path

import pytest

from jstl_bayes import Model
from jstl_bayes.errors import InputError
from jstl_bayes.formats.read import read_histories
from tests.formats import messy_sheets

FILES = Path(__file__).parent / "field_files"
TWO = ["11 10 00", "11 00 11"]


def estimates(data, **settings):
    table = Model(data, **settings).fit_mle().estimates
    return {row.key.parameter: row.estimate for row in table if row.key.occasion is None}


@pytest.mark.parametrize(
    ("name", "histories", "doubt"),
    [
        ("scar_both.csv", TWO, "Left out 2 captures with no tag number (rows 5, 7)"),
        ("two_tags_one_cell.csv", ["11 10 00", "11 11 01"], None),
        ("pit_floy.csv", ["110", "101"], "tag_columns=PIT,Floy"),
        ("tag_present_column.csv", ["11 10 10", "11 00 11"], None),
        ("date_tagged.csv", TWO, None),
        ("duplicate_heading.csv", ["110", "101", "011"], None),
        ("sheet_per_year.xlsx", [*TWO, "00 11 11"], None),
        ("tagging_and_resights.xlsx", [*TWO, "00 11 11", "00 00 11"], "3 sessions"),
        ("old_new.csv", ["11 10 10", "11 11 00", "00 11 11"], None),
        ("wide_tag_numbers.csv", ["11 10 10", "11 00 11", "00 11 01"], None),
        ("retag.csv", ["11 1R 01", "11 11 10"], None),
        ("stray_cell.xlsx", ["11 10 00", "00 11 11", "11 11 11"], "CP1048576"),
        (
            "shared_placeholder.csv",
            ["11 10 00", "11 00 00", "00 11 00", "11 10 00", "00 11 11"],
            "'?????'",
        ),
    ],
)
def test_histories(name, histories, doubt):
    data = read_histories(FILES / name)
    assert data.text() == histories
    assert doubt in " ".join(data.design.doubts) if doubt else not data.design.doubts


@pytest.mark.parametrize(
    ("name", "options"),
    [("status_dead.csv", {}), ("fate_dead.csv", {}), ("fate_dead.csv", {"lost": "fate"})],
)
def test_a_dead_animal_is_not_released(name, options):
    data = read_histories(FILES / name, **options)
    assert (data.text(), data.lost.tolist()) == (["11 11 00", "11 11 10"], [True, False])


@pytest.mark.usefixtures("quietly")
def test_estimates(tmp_path):
    scars = read_histories(FILES / "scar_study.csv", impossible="drop")
    (clean := tmp_path / "a.csv").write_text(
        (FILES / "scar_study.csv").read_text().replace("scar", "")
    )
    assert (scars.n_records, scars.text()) == (546, read_histories(clean).text())
    found = estimates(scars, recycling=True)
    assert [found[n] for n in ("phi", "retention", "N")] == pytest.approx([0.81, 0.871, 608], 1e-3)
    found = estimates(read_histories(FILES / "l_r_tags.csv"))
    assert [found["phi"], found["retention"]] == pytest.approx([0.7925, 0.726], 1e-3)
    unsampled = read_histories(FILES / "empty_occasion.inp", unsampled=3)
    assert estimates(unsampled)["N"] == pytest.approx(575, abs=1)


def test_times():
    assert read_histories(FILES / "season_gap_small.csv").design.intervals == (1, 3)
    for order in (None, "dmy"):
        weekly = read_histories(FILES / "weekday_dmy.csv", date_order=order).design
        assert (weekly.occasions[0], weekly.intervals) == ("2024-06-03", (7, 7, 7, 7))
    occasions = read_histories(FILES / "mon_yy.csv").design.occasions
    assert (occasions[0], occasions[-1]) == ("1968-06-03", "1978-06-08")
    (doubt,) = read_histories(FILES / "empty_occasion.inp").design.doubts
    assert all(part in doubt for part in ("occasion 3", "a dot", "--fix 'p[3]=0'"))


def test_a_row_with_no_date_can_be_left_out():
    with pytest.raises(InputError, match=r"row 6: .*undated=drop"):
        read_histories(FILES / "missing_date.csv")
    data = read_histories(FILES / "missing_date.csv", undated="drop")
    assert (data.n_records, data.n_occasions) == (3, 3)
    assert "1 capture with no date (row 6), and with them 0 animals" in " ".join(data.design.notes)
    assert not data.design.doubts


def test_groups_and_names():
    plain = read_histories(FILES / "headerless_group.txt", groups="sex")
    assert (plain.n_records, plain.design.groups) == (40, ("Female", "Male"))
    assert read_histories(FILES / "glabel_00.inp").design.groups == ("Born 2001", "Born 2002")
    reserved = read_histories(FILES / "column_named_age.csv")
    assert "rename=age:age_class" in " ".join(reserved.design.notes)
    for source in (FILES / "column_named_age.csv", reserved):
        assert list(read_histories(source, rename={"age": "age_class"}).columns) == ["age_class"]


@pytest.mark.parametrize("name", messy_sheets.SHEETS)
def test_a_messy_sheet_is_right_or_says_how_to_make_it_so(name, tmp_path, advice):
    told = advice(messy_sheets.write(name, tmp_path))
    assert told.messages or messy_sheets.is_right(name, told.data)
    for _ in range(3):
        if told.data and messy_sheets.is_right(name, told.data):
            return
        offered = [each for message in told.messages for each in told.suggestions(message)[:1]]
        told = told.follow(offered[0]) if offered else told
    assert messy_sheets.NEED_EDITING[name] in " ".join(told.messages)


def test_leatherbacks(reference_data):
    path = reference_data / "leatherbacks" / "outLR.csv"
    data = read_histories(path, period="year")
    lines = [line.split(",") for line in path.read_text().splitlines()[1:]]
    tagless = [cells for cells in lines if not any(tag.isalnum() for tag in cells[1:3])]
    seen = {(cells[0], cells[3][:4]) for cells in lines if any(t.isalnum() for t in cells[1:3])}
    assert (data.design.tags, data.n_records) == (2, len({cells[0] for cells in lines}))
    assert data.counts.captures.sum() == len(seen)
    told = " ".join(data.design.doubts)
    assert f"Left out {len(tagless):,} captures" in told
    assert f"of {len({cells[0] for cells in tagless})} animals" in told


def test_sea_lions_from_r(reference_data, advice):
    refused = advice(reference_data / "sea_lions" / "sealions.rda")
    data = refused.follow(refused.suggestions(refused.messages[0])[0]).data
    assert data.text() == read_histories(reference_data / "sea_lions" / "histories.csv").text()


@pytest.mark.parametrize(("choice", "records"), [("drop", 8471), ("fill", 8567), ("replace", 8567)])
def test_seals_with_mass(reference_data, choice, records):
    path = reference_data / "elephant_seals" / "with_mass.csv"
    data = read_histories(path, impossible=choice)
    assert data.n_records == records
    assert "of 72 animals with no permanent mark" in " ".join(data.design.notes)
