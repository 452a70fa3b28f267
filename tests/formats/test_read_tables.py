"""Tables with a row a record."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jstl_bayes.errors import InputError
from jstl_bayes.formats.read import read_histories

HISTORIES = ["11 10 00", "00 01 01", "11 00 11", "00 00 10"]
FREQ = [5, 3, 2, 7]
CLEAN = "history,freq,site\n11 10 00,5,Rivière\n00 01 01,3,b\n11 00 11,2,b\n00 00 10,7,b\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "tags.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_histories(path, **options)

    return read


def rows(header, *lines):
    return "\n".join([header, *(f"{line},{n}" for line, n in zip(lines, FREQ, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        rows("history,freq", *HISTORIES),
        rows("ch,count", "111000", "000101", "110011", "000010"),
        rows("Tag history,N", *(f"{{{history}}}" for history in HISTORIES)),
        rows("ch,freq", '"++,+-,0"', '"0,-+,-+"', '"++,0,++"', '"0,0,+-"'),
        rows("history,freq", "'111000", '="000101"', "11-00-11", "00/00/10"),
        rows("t1,t2,t3,freq", "11,10,00", "00,01,01", "11,00,11", "00,00,10"),
        rows("t1,t2,t3,freq", "11,10,0", "0,1,1", "11,0,11", "0,0,10"),
        rows("t1,t2,t3,freq", "1.1E+01,1E+01,0E+00", "0,1.0,1.0", "11,0,11", "0,0,10"),
        rows("t3,t1,t2,freq", ",11,10", "01,,01", "11,11,", "10,,"),
        rows("t1,t2,t3,freq", "++,+-,0", "0,-+,-+", "++,0,++", "0,0,+-"),
        *(
            rows(f"{header},freq", "1,1,1,0,0,0", "0,0,0,1,0,1", "1,1,0,0,1,1", "0,0,0,0,1,0")
            for header in (
                "L1,R1,L2,R2,L3,R3",
                "t1_left,t1_right,t2_left,t2_right,t3_left,t3_right",
                "tag1_occ1,tag2_occ1,tag1_occ2,tag2_occ2,tag1_occ3,tag2_occ3",
                "1.1,1.2,2.1,2.2,3.1,3.2",
                "1,,2,,3,,\nleft,right,left,right,left,right",
            )
        ),
        rows("R1,R2,R3,L1,L2,L3,freq", "1,0,0,1,1,0", "0,1,1,0,0,0", "1,0,1,1,0,1", "0,0,0,0,0,1"),
        "11 10 00 5\n00 01 01 3\n11 00 11 2\n00 00 10 7\n",
    ],
)
def test_every_layout_gives_the_same_records(read, text):
    data = read(text, tags=2)
    assert (data.text(), data.freq.tolist()) == (HISTORIES, FREQ)
    assert data.design.occasions == (1, 2, 3)
    assert data.design.doubts == ()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("è", "e\u0300"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("history,freq", "HISTORY ,Frequency"),
        CLEAN.replace(",5,", ",5.0,").replace(",3,", ",3E+00,"),
        CLEAN.replace("b\n", "b\n\n,,\n  \n"),
        "Tag history\nExported,2024-01-31\n\n" + CLEAN + "Total,17,\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("site\n", "site\n,(animals),\n"),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(read, content):
    data = read(content)
    assert (data.text(), data.freq.tolist()) == (HISTORIES, FREQ)
    assert data.columns["site"].tolist() == ["Rivière", "b", "b", "b"]


def test_a_guessed_code_page_is_a_doubt_that_the_option_settles(read):
    content = CLEAN.replace("Rivière", "Белое озеро").encode("cp1251")
    assert "guessed" in read(content).design.doubts[0]
    data = read(content, encoding="cp1251")
    assert (data.columns["site"][0], data.design.doubts) == ("Белое озеро", ())


def test_rows_are_the_lines_that_the_user_sees(read):
    data = read('A title\n\nhistory,note\n11 10,"two\nlines"\n\n00 11,x\n')
    assert data.rows.tolist() == [4, 7]


def test_named_columns(read):
    data = read(
        "id,history,freq,group,recycled_odds,brand,removed,Sex\n"
        "007,11 BB UU,1,site 10,,K7,no,F\n"
        "008,00 11 10,-2,site 2,inf,,no,M\n"
        "009,00 00 10,3,site 2,0.5,,yes,M\n"
    )
    assert data.ids.tolist() == ["007", "008", "009"]
    assert (data.design.groups, data.group.tolist()) == (("site 2", "site 10"), [1, 0, 0])
    assert data.recycled_odds.tolist() == [1, np.inf, 0.5]
    assert (data.marked.tolist(), data.lost.tolist()) == ([True, False, False], [False, True, True])
    assert (data.text()[0], data.freq.tolist()) == ("11 BB UU", [1, 2, 3])
    assert list(data.columns) == ["Sex"]


def test_groups_names_columns_and_pool_merges(read):
    assert read(CLEAN, groups="SITE").design.groups == ("Rivière", "b")
    assert read(CLEAN, groups="site", pool=True).design.groups == ("all",)
    counted = read("history,males,females\n110,4,0\n011,0,-3\n", groups="males,females")
    assert (counted.design.groups, counted.freq.tolist()) == (("males", "females"), [4, 3])
    both = read("history,males,females\n110,4,2\n011,1,3\n", freq="males,females")
    assert both.counts.first_captures.tolist() == [[4, 1, 0], [2, 3, 0]]


@pytest.mark.parametrize(
    "text", ["history,marked\n21B,yes\n022,no\n", "t1,t2,t3,marked\n2,1,B,1\n0,2,2,0\n"]
)
def test_tag_counts_do_not_tell_left_from_right(read, text):
    data = read(text)
    assert data.text() == ["11 10 BB", "00 11 11"]
    assert (data.design.tags, data.design.sides_known) == (2, False)


def test_a_single_tag_that_is_always_the_first_has_no_side(read):
    text = "history,freq\n11 10 00,30\n"
    assert not read(text).design.sides_known
    assert read(text, sides_known=True).design.sides_known
    assert read(text + "11 01 00,1\n").design.sides_known


@pytest.mark.parametrize(
    ("lines", "tags"),
    [
        ("101000,20\n110101,5\n001110,4", 2),
        ("111100,20\n001111,15\n000011,9", 2),
        ("101100,6\n011000,5\n000110,4\n110000,7\n010100,2", 1),
        ("10110,1\n01000,1", 1),
    ],
)
def test_digits_an_occasion_follow_the_evidence(read, lines, tags):
    design = read("history,freq\n" + lines).design
    assert design.tags == tags
    assert any(("One digit", "Two digits")[tags - 1] in note for note in design.notes)


def test_weak_evidence_is_asked_about_and_contrary_evidence_is_a_doubt(read):
    text = "history\n1100\n1110\n"
    with pytest.raises(InputError, match="--tags 2"):
        read(text)
    assert read(text, tags=1).n_occasions == 4
    assert read(text, intervals=[2]).n_occasions == 2
    assert "look like tags=2" in read("history,freq\n101000,40\n", tags=1).design.doubts[0]


def test_impossible_histories(read):
    text = "history,freq\n11 10 00,5\n11 10 11,2\n10 00 01,1\n"
    with pytest.raises(InputError, match=r"tags.csv, rows 3, 4: 3 records .* --impossible drop"):
        read(text)
    dropped, filled = read(text, impossible="drop"), read(text, impossible="fill")
    assert dropped.text() == ["11 10 00"]
    assert dropped.design.doubts[0].startswith("Dropped 3 records")
    assert filled.text() == ["11 10 00", "11 11 11", "11 00 01"]
    assert filled.design.doubts[0].startswith("Filled in 3 records")


def test_filling_leaves_unchecked_sightings_alone(read):
    data = read("history,marked\n11 BB UU 01 BB,1\n", impossible="fill")
    assert data.text() == ["11 01 UU 01 BB"]


@pytest.mark.parametrize(
    "text",
    [
        "history\n11 .. 10 00\n00 .. 11 11\n",
        "t1,t2,t3,t4\n11,.,10,00\n00,.,11,11\n",
        "t1,t2,t3,t4\n11,,10,00\n00,,11,11\n",
    ],
)
def test_a_missed_occasion_is_dropped_and_its_intervals_joined(read, text):
    data = read(text, intervals=[1, 0.5, 2])
    assert data.text() == ["11 10 00", "00 11 11"]
    assert (data.design.occasions, data.design.intervals) == ((1, 3, 4), (1.5, 2))


def test_headings_give_labels_and_intervals(read):
    years = read("id,y2001,y1998,y1999\na,1,0,1\nb,0,1,1\n").design
    assert (years.occasions, years.intervals) == ((1998, 1999, 2001), (1, 2))
    assert "skip numbers" in years.doubts[0]
    dates = read("2020-03-01,2020-03-08,2020-03-29\n1,0,1\n0,1,1\n").design
    assert (dates.occasions[0], dates.intervals) == ("2020-03-01", (7, 21))
    months = read("Nov,Dec,Jan\n1,0,1\n0,1,1\n").design
    assert months.occasions == ("Nov", "Dec", "Jan")
    wrapped = read("y98,y99,y00\n1,0,0\n0,1,1\n")
    assert wrapped.text() == ["100", "011"]
    assert "order of their columns" in wrapped.design.doubts[0]
    named = read("spring,summer,autumn\n1,0,1\n0,1,1\n", occasion_columns="spring:autumn")
    assert named.text() == ["101", "011"]


def test_lost_leading_zeros_are_restored(read):
    text = "history,freq\n111000,9\n101010,9\n101,3\n10,7\n"
    assert read(text).text() == ["11 10 00", "10 10 10", "00 01 01", "00 00 10"]
    assert "Leading zeros" in read(text).design.doubts[0]
    certain = read(text, occasions=4)
    assert certain.text()[0] == "00 11 10 00"
    assert not any("Leading zeros" in doubt for doubt in certain.design.doubts)


def test_a_lost_zero_of_the_first_pair_is_restored_too(read):
    data = read("history,freq\n10100,9\n10101,9\n101,3\n10,7\n")
    assert data.text() == ["01 01 00", "01 01 01", "00 01 01", "00 00 10"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("history\n1.11E+05\n101\n", "row 2: .*rounded away"),
        ("history\n1110101010101010\n1010000000000000\n101\n10\n", "rows 2, 3: .*rounded away"),
        ("history\n111000\n110000\n11100\n", "row 4: .*5 digits"),
        ("history\n111000\n001100\n1100\n", "row 4: .*4 digits"),
        ("history\n11 10\n11 1O\n", "row 3: .*1O"),
        ("history\n11 BB\n", "row 2: .*permanent mark"),
        ("history\n1.1\n111\n", "row 2: occasion 2 is a dot"),
        ("history,freq\n121,9\n122,9\n211,4\n", "no 0, so one of them may mean not seen"),
        ("history,freq\n120,9\n122,9\n211,4\n", "Multistate"),
        ("history,freq\n110,2.5\n", "row 2: '2.5' .*whole number"),
        ("history,freq\n110,\n", "row 2: an empty cell in column 'freq'"),
        ("history;freq\n110;1.200\n", "row 2: .*decimal"),
        ("history,freq\n110,1,200\n", "row 2: there are 3 cells"),
        ('history,note\n110,"a\n011,b\n101,c\n', "row 2: a quotation mark"),
        ("history,group\n110,a\n011,\n", "row 3: .*names no group"),
        ("history,count,n\n110,1,2\n", "could each be the freq column"),
        ("history,freq\n", "no rows of data"),
        ("\n \n", "empty"),
        ("encounters,sex\n110,1\n011,0\n", "known layout .*'encounters'"),
        ("t1,t2,t3\n1,0,1\n1,7,0\n0,1,1\n", "row 3: '7' in column 't2'"),
        ("t1,t2,time3\n1,0,1\n1,1,0\n", "'time3' may be an occasion"),
        ("L1,R1,L2,R2,L3\n1,1,1,0,1\n", "'L3' has no partner"),
        ("history\n" + "10" * 501, "limit is 1,000 digits"),
        ("history,group\n" + "".join(f"110,g{n}\n" for n in range(201)), "limit is 200 groups"),
        (b"\x89PNG" + bytes(range(32)) * 9, "neither text nor a spreadsheet"),
        ("history,site\n110,éèê\n".encode() + b"011,\xe9\n", "row 3: .*not valid utf-8"),
        (b"PK\x03\x04 cut short", "cannot be opened"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_table_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("history,animals\n110,14\n011,3\n", "If 'animals' counts animals"),
        ("history,n\n110,2\n011,2\n100,1\n111,3\n", "equals each row's captures"),
        ("id,history,count\na,110,4\n", "beside an id"),
        ("id,history\na,110\na,011\n", "Ids repeat"),
        ("history,dead\n110,1\n011,0\n", "'dead' was not used"),
        ("history,sex\n110,F\n011,f\n", "letter case"),
        ("history\n110\n000\n", "1 record with no sighting"),
    ],
)
def test_what_may_be_a_misreading_is_a_doubt(read, text, doubt):
    assert doubt in " ".join(read(text).design.doubts)


def test_an_option_that_does_not_apply_is_a_doubt(read):
    assert "period does not apply" in read(CLEAN, period="year").design.doubts[0]


def test_marks_between_thousands(read):
    assert read('history,freq\n110,"1,200"\n').n_records == 1200
    assert read("history;freq\n110;1\u00a0200\n").n_records == 1200
    assert read("history;freq\n110;1.200\n", decimal="comma").n_records == 1200


def test_an_oversized_file_is_refused_unread(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="limit is 500,000,000 bytes"):
        read_histories(path)


def test_bad_options_and_sources(read, tmp_path):
    for options, message in [
        ({"tag": 2}, "no option 'tag'. Its options are: tags, groups"),
        ({"impossible": "skip"}, "'error' or 'drop' or 'fill'"),
        ({"intervals": [1]}, "3 occasions need 2 intervals"),
        ({"groups": "sex"}, "no column 'sex'"),
        ({"history": "ch"}, "no column 'ch'"),
    ]:
        with pytest.raises(InputError, match=message):
            read(CLEAN, **options)
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_histories(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a list"):
        read_histories(["110"])


def test_a_dataframe_is_read_like_a_file():
    frame = pd.DataFrame({"history": HISTORIES, "freq": np.array(FREQ, dtype=float)})
    data = read_histories(frame.set_axis(pd.Index(list("abcd"), name="id")))
    assert (data.text(), data.freq.tolist(), data.ids.tolist()) == (HISTORIES, FREQ, list("abcd"))
    assert read_histories(data) is data
    assert read_histories(data, intervals="2,3").design.intervals == (2, 3)
    wide = pd.DataFrame({2001: [True, False], 2002: [1.0, np.nan], 2003: [0, 1]})
    assert read_histories(wide).text() == ["110", "001"]
    assert read_histories(pd.DataFrame({"ch": [[1, 0, 1], [0, 1, 1]]})).text() == ["101", "011"]


def test_whole_numbers_in_a_dataframe_are_exact_but_long_floats_are_not():
    numbers = [1110101010101010, 101010101010101, 1101010101010101, 1010]
    data = read_histories(pd.DataFrame({"history": numbers}))
    assert data.text("") == [str(number).zfill(16) for number in numbers]
    with pytest.raises(InputError, match="rounded away"):
        read_histories(pd.DataFrame({"history": numbers}, dtype=float))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("2024")
    for row, cells in enumerate([("History", "Freq"), *zip(HISTORIES, FREQ, strict=True)], 3):
        for column, cell in enumerate(cells, 2):
            sheet.cell(row, column, cell)
    book.save(path := tmp_path / "tags.xlsx")
    data = read_histories(path)
    assert (data.text(), data.freq.tolist(), data.rows.tolist()) == (HISTORIES, FREQ, [4, 5, 6, 7])
    sheet["D3"], sheet["D5"] = "site", "#REF!"
    book.save(path)
    assert "cells D5" in read_histories(path).design.doubts[0]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="sheet=2024"):
        read_histories(path)
    assert read_histories(path, sheet=2024).n_records == 17
