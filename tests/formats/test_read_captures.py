"""Tables with a row a capture."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jstl_bayes.errors import InputError
from jstl_bayes.formats.identities.linking import join
from jstl_bayes.formats.read import read_histories

DAYS = [date(2020, 3, 1), date(2020, 3, 21), date(2020, 4, 2)]
CAPTURES = [(0, "A1,A2"), (1, "a1,"), (0, "B1,B2"), (2, "B2,NA"), (1, "C1,"), (2, "C1,lost")]
RECORDS = {"A1": "11 10 00", "B1": "11 00 01", "C1": "00 10 10"}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "captures.csv").write_text(text)
        return read_histories(tmp_path / "captures.csv", **options)

    return read


def by_id(data):
    return dict(zip(data.ids, data.text(), strict=True))


def dated(*days):
    return "date,tag\n" + "".join(f"{day},T{n % 2}\n" for n, day in enumerate(days))


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda day, form=form: day.strftime(form)
            for form in (
                *("%Y-%m-%d", "%Y/%m/%d 14:30", "%Y-%m-%dT23:59:00+11:00", "%Y%m%d", "%d/%m/%Y"),
                *("%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%d-%b-%y", '"%B %d, %Y"'),
            )
        ),
        lambda day: (day - date(1899, 12, 30)).days,
    ],
)
def test_rows_are_joined_by_tag_number_whatever_the_spelling_of_dates(read, spell):
    lines = [f"{spell(DAYS[day])},{tags}" for day, tags in CAPTURES]
    data = read("\n".join(["Capture date,Left tag,Right tag", *lines]))
    assert by_id(data) == RECORDS
    assert data.design.occasions == ("2020-03-01", "2020-03-21", "2020-04-02")
    assert (data.design.intervals, data.design.doubts) == ((20, 12), ())


def test_ambiguous_dates_are_asked_about(read):
    text = dated("01/02/2020", "01/03/2020", "01/04/2020")
    with pytest.raises(InputError, match=r"row 2: .*2020-02-01 or 2020-01-02.*date_order=dmy"):
        read(text)
    assert read(text, date_order="dmy").design.intervals == (29, 31)
    assert read(text, date_order="mdy").design.intervals == (1, 1)


def test_dates_are_binned(read):
    text = dated(*(f"{year}-06-{day:02}" for year in (2018, 2019, 2021) for day in (1, 2, 5)))
    sessions = read(text).design
    assert sessions.occasions == ("2018-06-01", "2019-06-01", "2021-06-01")
    assert sessions.intervals == pytest.approx((365 / 365.25, 731 / 365.25))
    assert "gap=3" in sessions.doubts[0]
    assert read(text, gap=3, unit="day").design.intervals == pytest.approx((365, 731))
    years = read(text, period="year").design
    assert (years.occasions, years.intervals) == ((2018, 2019, 2021), (1, 2))
    assert read(text, period="month").design.intervals == (12, 24)
    assert read(text, period="day").n_occasions == 9
    assert read(text, breaks="2019-06-02").design.occasions == ("2018-06-01", "2019-06-02")


def test_a_season_cut_by_new_year_is_a_doubt(read):
    design = read(dated("2019-12-20", "2020-01-05", "2020-12-22"), period="year").design
    assert "New Year" in design.doubts[0]


def test_named_occasions(read):
    numbered = read("session,tag\nS10,a\nS2,a\nS9,b\n")
    assert (numbered.design.occasions, numbered.text()) == (("S2", "S9", "S10"), ["101", "010"])
    seasons = "season,tag\nspring,a\nautumn,a\nsummer,b\n"
    with pytest.raises(InputError, match="order of the occasions"):
        read(seasons)
    assert read(seasons, occasions="spring,summer,autumn").text() == ["101", "010"]
    both = read("trip,date,tag\nz,2020-01-01,a\nz,2020-01-03,b\ny,2020-01-12,a\n").design
    assert (both.occasions, both.intervals) == (("z", "y"), (10,))


def test_repeats_within_an_occasion_are_merged_and_reported(read):
    data = read("occasion,tag1,tag2\n1,a,b\n1,a,\n2,,b\n2,,b\n")
    assert data.text() == ["11 01"]
    assert any("2 repeat captures" in note and "2, 3, 4, 5" in note for note in data.design.notes)
    assert "disagree on the tags" in data.design.doubts[0]


def test_a_tag_number_on_two_animals(read):
    text = "occasion,tag1,tag2\n1,a,b\n1,x,y\n1,a,c\n2,x,\n"
    with pytest.raises(InputError, match=r"rows 2, 4: a tag number is on two animals.*a, b, c"):
        read(text)
    data = read(text, impossible="drop")
    assert by_id(data) == {"x": "11 10"}
    assert "Dropped 2 animals and 2 captures" in " ".join(data.design.notes)


def test_two_tags_with_one_number_go_by_their_columns(read):
    assert read("occasion,left,right\n1,7,7\n2,,7\n1,8,8\n2,8,\n").text() == ["11 01", "11 10"]


def test_a_permanent_mark_joins_captures_without_tags(read):
    data = read(
        "year,brand,tag1,tag2,sex\n2001,K1,a,b,F\n2002,K1,U,U,\n2003,K1,,,F\n"
        "2001,,c,d,\n2003,,,d,M\n2002,K2,e,f,M\n2003,,e,,M\n"
    )
    assert by_id(data) == {"K1": "11 UU BB", "c": "11 00 01", "K2": "00 11 10"}
    assert data.marked.tolist() == [True, False, True]
    assert (data.columns["sex"].tolist(), data.design.doubts) == (["F", "M", "M"], ())


def test_ids_join_captures_where_tags_have_no_numbers(read):
    flags = read("id,occasion,left,right,branded\na,1,1,1,y\na,2,0,0,y\nb,1,1,1,n\nb,2,0,1,n\n")
    assert by_id(flags) == {"a": "11 BB", "b": "11 01"}
    counts = read("id,occasion,tags\na,1,2\na,2,1\n")
    assert (counts.text(), counts.design.sides_known) == (["11 10"], False)
    long = read("id,occasion,seen\n0,1,1\n0,2,0\n0,3,1\nb,1,0\nb,2,0\nb,3,1\n")
    assert (long.text(), long.design.tags) == (["101", "001"], 1)


def test_groups_losses_and_odds_belong_to_the_record(read):
    data = read("occasion,tag,group,removed,recycled_odds\n1,a,x,0,\n2,a,,1,\n2,b,y,0,10\n")
    assert (data.group.tolist(), data.lost.tolist()) == ([0, 1], [True, False])
    assert (data.recycled_odds.tolist(), data.rows.tolist()) == ([1, 10], [2, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (dated("2020-02-30", "2020-03-01"), "row 2: .*not a date"),
        (dated("March 2020", "2020-03-01"), "row 2: .*not a date"),
        (dated("13/01/2020", "14/01/2020", "01/15/2020"), "row 4: .*not a date"),
        (dated(*(DAYS[0] + timedelta(n) for n in range(70))), "period=month"),
        ("occasion,tag\n1,9.85121E+14\n2,7\n", "row 2: .*rounded away"),
        ("occasion,tag1,tag2\n1,a,b\n2,a,lost\n3,a,b\n", "impossible history"),
        ("occasion,tag,removed\n1,a,yes\n2,a,no\n", "row 2: .*caught again"),
        ("occasion,tag,group\n1,a,x\n2,a,y\n", "rows 2, 3: 'group' changes"),
        ("occasion,id,tag\n1,p,a\n2,q,a\n2,p,a\n", "two animals"),
        ("occasion,left,right\n1,1,1\n2,1,0\n", "Add an 'id' column"),
        ("occasion,tag,marked\n1,a,no\n2,a,yes\n", "flag recaptures"),
        ("occasion,tag,count\n1,a,3\n2,a,1\n", "row 2: a row is one capture"),
        ("date,id,scar1,scar2\n2020-01-01,a,0,1\n2020-02-01,a,1,1\n", "may be captures"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_captures_are_refused_with_their_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("occasion,tag\n1,a\n2,a\n2,\n", "1 capture with no tag number (row 4)"),
        ("occasion,tag\n1,012\n2,12\n", "012 and 12"),
        ("occasion,tag,sex\n1,a,F\n2,a,M\n", "'sex' changes"),
        ("occasion,id,tag\n1,p,a\n2,p,b\n", "counts as two records"),
        ("occasion,tag,spare_tag\n1,a,b\n2,a,b\n", "'spare_tag' was not read"),
    ],
)
def test_what_may_be_a_slip_is_a_doubt(read, text, doubt):
    assert doubt in " ".join(read(text).design.doubts)


@st.composite
def possible_history(draw):
    tags, history = draw(st.sampled_from([1, 2, 3, 3])), []
    for caught in draw(st.lists(st.booleans(), min_size=4, max_size=4).filter(any)):
        history.append(tags * caught)
        tags = tags & draw(st.sampled_from([1, 2, 3, 3])) or tags
    return history


@given(st.lists(possible_history(), max_size=8), st.randoms())
def test_captures_in_any_order_give_the_histories_they_came_from(histories, random):
    histories = [[3, 3, 3, 3], *histories]
    rows = [
        (pd.Timestamp(2020, 1, 1 + 7 * day), f"L{n}" * (code & 1), f"R{n}" if code & 2 else None)
        for n, history in enumerate(histories)
        for day, code in enumerate(history)
        if code
    ]
    ordered = read_histories(pd.DataFrame(rows, columns=["date", "tag1", "tag2"]))
    random.shuffle(rows)
    data = read_histories(pd.DataFrame(rows, columns=["date", "tag1", "tag2"]))
    assert sorted(data.sightings.tolist()) == sorted(histories)
    assert (by_id(data), data.design) == (by_id(ordered), ordered.design)
    assert data.design.intervals == (7, 7, 7)


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(-1, 12)), min_size=1, max_size=20))
def test_joining_finds_the_connected_captures(pairs):
    shares = np.array([[bool(set(a) & set(b) - {-1}) for a in pairs] for b in pairs])
    connected = np.linalg.matrix_power(shares, len(pairs))
    record = join(np.array(pairs).T)
    assert (connected == (record[:, None] == record)).all()
