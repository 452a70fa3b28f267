"""To choose rows by an option gives what a file of only those rows would."""

import json
import random
import shlex

import pandas as pd
import pytest

from jstl_bayes import InputError, load_fit, read_histories


@pytest.fixture(scope="module")
def table():
    rng = random.Random(1)
    rows = [
        (f"{year}-06-17", f"T{animal}", ("north", "south", "east")[animal % 3], animal % 7)
        for animal in range(120)
        for year in range(2015, 2021)
        if rng.random() < 0.5
    ]
    return pd.DataFrame(rows, columns=["date", "tag", "site", "plot"])


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("site=North", "site == 'north'"),
        ({"site": ["north", "east"], "plot": "2..5"}, "site != 'south' and 2 <= plot <= 5"),
        ("site!=south", "site != 'south'"),
        ("year=2016..2018", "'2016' < date < '2019'"),
        ("date=2016-06-18..", "date > '2017'"),
        ("occasion=2016-06-17..2018-06-17", "'2016' < date < '2019'"),
    ],
)
def test_rows(table, where, query):
    chosen, cut = read_histories(table, where=where), read_histories(table.query(query))
    assert (chosen.text(), chosen.design.occasions) == (cut.text(), cut.design.occasions)
    assert chosen.design.intervals == pytest.approx(cut.design.intervals)


def test_occasions_of_histories(rows):
    text = "history,freq|1101,-2|1000,5|0110,-1|0001,3"
    data = rows(text, where="occasion=1..3", intervals="1,2,3")
    assert (data.text(), data.freq.tolist()) == (["110", "100", "011"], [2, 5, 1])
    assert (data.lost.tolist(), data.design.intervals) == ([False, False, True], (1, 2))


@pytest.mark.parametrize(
    ("where", "message"),
    [("site=west", "Choose from: east"), ("colour=red", "no column"), ("site", "as in species")],
)
def test_a_condition_that_cannot_be_met_is_refused(table, where, message):
    with pytest.raises(InputError, match=message):
        read_histories(table, where=where)


def test_a_fit_says_how_to_repeat_it_and_is_saved_as_it_was_read(table, jstl, tmp_path):
    table.to_csv(path := tmp_path / "all.csv", index=False)
    (spec := tmp_path / "a.toml").write_text('format_version = 1\n[data.where]\nsite = "north"\n')
    common = ("fit", path, "--method", "mle", "--json")
    first = json.loads(jstl(*common, "--where", "site=north", "--out", tmp_path / "fit").out)
    flags = shlex.split(first["notes"][-1].removeprefix("The data were read with ")[:-1])
    for again in (flags, ("--spec", spec)):
        assert json.loads(jstl(*common, *again).out)["estimates"] == first["estimates"]
    saved = load_fit(tmp_path / "fit")
    assert saved.model.ungrouped.n_records == table.query("site == 'north'").tag.nunique()
    assert (saved.notes, "reading" in saved.warning_kinds) == (tuple(first["notes"]), False)
