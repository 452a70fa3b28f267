"""Robust designs and resightings, in every layout."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jstl_bayes as jb
from jstl_bayes.errors import InputError

STORED = Path(__file__).parents[1] / "stored"
CAPTURES = (
    "date,left_tag,right_tag,method|2021-06-01,A1,A2,net|2021-06-01,A3,A4,net|2021-06-02,A1,A2,net"
    "|2021-06-05,A3,A4,antenna|2022-06-01,A1,A2,antenna|2022-06-03,A3,,net|2022-06-04,A5,A6,net"
    "|2023-06-01,A5,A6,antenna"
)


def study(seed, **more):
    rng = np.random.default_rng(seed)
    settings = {"N": 150, "phi": 0.85, "p": 0.4, "retention": 0.8, "occasions": 4, "resight": 0.5}
    settings |= {"visits": [2, *rng.integers(1, 4, 3)], "intervals": rng.choice([0.5, 1, 2], 3)}
    return jb.simulate(**settings | more, loss_on_capture=0.05, seed=seed).including


def contents(data):
    records = zip(data.text(), data.lost.tolist(), data.marked.tolist(), strict=True)
    each = [record for record, n in zip(records, data.freq, strict=True) for _ in range(n)]
    return sorted(each), data.design.visits, data.design.intervals


def zeros(design):
    after = zip(design.n_visits, (*design.intervals, None), strict=True)
    return [length for n, last in after for length in (*[0] * (n - 1), last)][:-1]


def as_captures(data):
    """A row for each sighting, with a number for each tag."""
    visits = [(j, v) for j, n in enumerate(data.design.n_visits) for v in range(n)]
    table = []
    for animal, row in enumerate(np.repeat(np.arange(len(data.freq)), data.freq)):
        cells = zip(visits, data.take([row]).text()[0].split(), strict=True)
        seen = [(j, v, cell) for (j, v), cell in cells if cell != "00"]
        for j, v, cell in seen:
            table.append({
                "date": str(date(2001 + j, 6, 1) + timedelta(v)),
                "year": 2001 + j,
                "night": v + 1,
                "session": visits.index((j, v)) + 1,
                "left_tag": f"L{animal}" if cell[0] != "0" else "lost",
                "right_tag": f"R{animal}" if cell[1] != "0" else "lost",
                "how": "antenna" if "s" in cell else "net",
                "removed": int(data.lost[row] and (j, v, cell) == seen[-1]),
            })  # fmt: skip
    return pd.DataFrame(table).sample(frac=1, random_state=0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["tags.csv", "tags.inp"])
def test_written_files_read_back_unchanged(tmp_path, seed, name):
    more = {"replaced": 0.5, "half_checked": 0.2, "visits": 1} if seed == 0 else {"replaced": 0.5}
    if name == "tags.csv":
        more |= {"marked": 0.5, "marks_visible": True, "unchecked": 0.2}
    data = study(seed, **more)
    jb.write_histories(data, tmp_path / name)
    again = jb.read_histories(tmp_path / name)
    assert data.has_resightings
    assert "format_version=3" in (tmp_path / name).read_text()
    assert (again.design, again.design.doubts) == (data.design, ())
    assert np.array_equal(again.sightings, data.sightings)
    assert np.array_equal(again.caught, data.caught)
    assert contents(again) == contents(data)


@pytest.mark.parametrize("seed", range(3))
def test_every_layout_gives_the_same_study(seed):
    data = study(seed)
    freq, by_visit = np.where(data.lost, -data.freq, data.freq), zeros(data.design)
    wide = pd.DataFrame([text.split() for text in data.text()]).add_prefix("t")
    captures = as_captures(data)
    rest = ["left_tag", "right_tag", "how", "removed"]
    between = {"intervals": data.design.intervals, "resighted": "how=antenna"}
    layouts = [
        (pd.DataFrame({"history": data.text(""), "freq": freq}), {"intervals": by_visit}),
        (wide.assign(freq=freq), {"intervals": by_visit}),
        (captures[["session", *rest]], between | {"intervals": by_visit}),
        (captures[["date", *rest]], between | {"period": "year", "visits": "day"}),
        (captures[["year", "night", *rest]], between | {"visits": "night"}),
    ]
    for table, options in layouts:
        assert contents(jb.read_histories(table, **options)) == contents(data), options


@pytest.mark.parametrize(
    ("text", "options", "histories", "occasions"),
    [
        ("history|1s01|01s0", {}, ["1001", "01s0"], (1, 2)),
        ("history|1s01|01s0", {"occasions": "may,june"}, ["1001", "01s0"], ("may", "june")),
        ("history|.1s0|.101", {}, ["1s0", "101"], (1, 2)),
        ("a1_1,a1_2,a2_1,a2_2|1,1,0,s|0,1,1,0", {}, ["11s0", "0110"], ("a1_1", "a2_1")),
        ("11 00 s0 00 3|00 11 00 11 2", {}, ["11 00 s0 00", "00 11 00 11"], (1, 2)),
        ("history|11 00 10 1R|10 1R 1U U1", {}, ["11 00 1R 11", "11 11 11 11"], (1, 2)),
    ],
)
def test_zero_intervals_join_visits(rows, text, options, histories, occasions):
    data = rows(text, intervals="0,2,0", **options)
    assert (data.text(), data.design.occasions) == (histories, occasions)
    assert (data.design.intervals, data.design.doubts) == ((2,), ())


def test_a_file_that_mark_runs_gives_its_visits(rows):
    data = rows("proc chmatrix occasions=4 groups=1;|time interval 0 3 0;|1101 4;|0110 2;")
    assert (data.design.visits, data.design.intervals) == ((2, 2), (3,))


def test_visits_that_disagree_on_the_tags_are_never_silent(rows):
    text = "history|11 11 11 11|11 00 11 10|11 00 10 11"

    def last_occasion(**options):
        data = rows(text, intervals="0,1,0", **options)
        return [history[6:] for history in data.text()], data.design.doubts

    histories, (doubt,) = last_occasion()
    assert histories == ["11 11"] * 3
    assert "In 2 records (rows 3, 4)" in doubt
    assert last_occasion(impossible="fill") == (histories, ())
    assert last_occasion(impossible="drop") == (["11 11"], ())
    assert last_occasion(impossible="replace") == (["11 11", "11 11", "1R 11"], ())
    with pytest.raises(InputError, match="rows 3, 4: in 2 records"):
        last_occasion(impossible="error")


def test_no_record_starts_with_a_resighting(rows):
    text = "history|11 ss 11|ss 11 ss|00 s0 00"
    data = rows(text)
    assert data.text() == ["11 ss 11", "00 11 ss"]
    assert "2 resightings before an animal's first capture (rows 3, 4)" in data.design.doubts[0]
    assert not rows(text, tagless="drop").design.doubts


def test_taking_some_occasions_keeps_their_visits_and_resightings(rows):
    data = rows("history|1s0011|10s0s0|11s0s1|0001s0", intervals="0,1,0,1,0", where="occasion=2..3")
    assert (data.text(), data.design.visits) == (["0011", "0001", "01s0"], (2, 2))
    assert np.array_equal(jb.read_histories(data, pool=True).caught, data.caught)


def test_resightings_read_as_captures_raise_a_doubt_whose_cure_works(tmp_path, advice):
    (path := tmp_path / "tags.csv").write_text(CAPTURES.replace("|", "\n"))
    first = advice(path, ("--read", "period=year"))
    assert any("--visits day" in note for note in first.data.design.notes)
    (doubt,) = first.messages
    assert doubt.kind == "resightings_as_captures"
    as_resightings, as_captures = map(first.follow, first.suggestions(doubt))
    assert sorted(as_resightings.data.text()) == ["00 11 ss", "11 10 00", "11 ss 00"]
    assert (as_captures.data.text(), as_captures.messages) == (first.data.text(), ())


@pytest.mark.parametrize("heading", ["year", "session"])
def test_a_column_of_visits_is_not_silently_taken_for_the_occasions(heading):
    table = pd.DataFrame({heading: [2021, 2021, 2022, 2022], "visit": [1, 2] * 2, "tag": "A1"})
    checked = jb.check_histories(table)
    cured = jb.read_histories(table, **checked.options_with(checked.doubts[0].cures[0]))
    assert (cured.design.occasions, cured.design.visits) == ((2021, 2022), (2, 2))


def test_a_column_of_whether_it_was_caught_can_name_the_resightings(rows):
    data = rows("year,tag,caught|2021,A1,yes|2022,A1,no|2022,A2,yes", resighted="caught=no")
    assert data.text() == ["1s", "01"]


def test_check_describes_visits_and_resightings(tmp_path, jstl):
    (path := tmp_path / "tags.csv").write_text(CAPTURES.replace("|", "\n"))
    flags = ("--period", "year", "--visits", "day", "--resighted", "method=antenna")
    found = json.loads(jstl("check", path, *flags, "--json").out)
    assert found["caught_by_visit"] == [[2, 1], [1, 1], [0]]
    assert (found["captures"]["caught"], found["captures"]["resighted"]) == ([2, 2, 0], [0, 1, 1])
    assert (found["occasions"], found["roles"]["method"]) == ([2021, 2022, 2023], "resighted")
    assert "Captures at each visit" in jstl("check", path, *flags).out


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("history|11 s1|11 11", {}, "S1', which is not a sighting"),
        ("history|11s1|1111", {"tags": 2}, "row 2: a resighting must say"),
        ("history|2s0|210|220", {"tag_counts": True}, "row 2: a resighting must say"),
        ("S0N0 4;|NS00 2;", {}, "Multistate"),
        ("history,freq|11 ss,-1|11 11,1", {}, "row 2: the record ends in a loss on capture"),
        ("history|11011|10110", {"intervals": "0,1,0"}, "5 visits need 4 intervals"),
        ("year,tag|2021,A1|2022,A1", {"visits": "day"}, "needs whole dates"),
        ("year,tag,v|2021,A1,am|2021,A1,pm|2022,A1,am", {"visits": "v"}, "Number them"),
        ("year,tag,v|2021,A1,1|2021,A1,|2022,A1,1", {"visits": "v"}, "row 3: .* no visit"),
        ("year,tag,v,removed|2021,A1,1,1|2021,A1,2,0|2022,A2,1,0", {"visits": "v"}, "caught again"),
        (CAPTURES, {"resighted": "method=eye"}, "resighted names 'eye'"),
    ],
)
def test_what_cannot_be_read_is_refused(rows, text, options, message):
    with pytest.raises(InputError, match=message):
        rows(text, **options)


def test_options_that_change_nothing_are_doubted(rows):
    assert len(rows("history|110|011", visits="day", resighted="a=b").design.doubts) == 2
    assert "changed nothing" in rows(CAPTURES, period="day", visits="day").design.doubts[-1]


@pytest.mark.parametrize("name", ["histories.csv", "histories.inp"])
def test_stored_files_of_version_3_open(name):
    data = jb.read_histories(STORED / "histories_v3" / name)
    assert data.text() == ["11 11 1R 11 s0", "00 11 ss 00 01", "00 00 00 11 sU"]
    assert (data.design.occasions, data.design.visits) == ((2021, 2022, 2024), (2, 2, 1))
    assert jb.read_histories(STORED / "histories_v3" / name, intervals="3,4").design.intervals == (
        3,
        4,
    )


@pytest.mark.usefixtures("quietly")
def test_a_stored_fit_with_visits_emigration_and_resightings_opens_whole():
    loaded = jb.load_fit(STORED / "fit_with_visits")
    data, stored = loaded.model.ungrouped, loaded.summary().estimate
    assert (data.design.visits, data.has_resightings) == ((2, 3, 2, 2), True)
    again = loaded.model.fit_mle().summary().estimate
    for name in ("N", "p", "leave", "resight"):
        assert again[name] == pytest.approx(stored[name], rel=1e-3)
