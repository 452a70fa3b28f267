"""Cells and columns are judged by their values, whatever the words in them."""

import random
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jstl_bayes.errors import InputError
from jstl_bayes.formats.read import read_histories
from tests.formats.messy_sheets import simulate, truth

TAGGED = "year,left,right|2021,A101,A102|2021,A103,A104|2023,A103,A104|"


def doubts(data):
    return " ".join(data.design.doubts)


def found(data):
    return Counter(zip(data.text(), data.lost.tolist(), strict=True))


@pytest.mark.parametrize(
    ("cell", "code", "doubted"),
    [
        *((word, "10", True) for word in ("narbe", "torn out", "n/r", "0000", "-9", "(A102)")),
        ("A102 lost", "10", True),
        *((mark, "11", True) for mark in ("A1##", "????", "XXXX", "9999", "A10?", "yes")),
        *((number, "11", True) for number in ("A102?", "A102 (worn)")),
        *((number, "11", False) for number in ("a102", "A-102", "A 102", "unread")),
        *((word, "1U", False) for word in ("U", "?", "not checked")),
        ("B777", "1R", False),
        ("A102 or A112", "1R", True),
    ],
)
def test_a_cell_beside_a_known_tag(rows, cell, code, doubted):
    data = rows(f"{TAGGED}2022,A101,{cell}")
    assert data.text() == [f"11 {code} 00", "11 00 11"]
    assert bool(data.design.doubts) == doubted


@pytest.mark.parametrize(
    ("option", "code"),
    [("no_tag", "10"), ("unread", "11"), ("unchecked", "1U"), ("tag_names", "1R")],
)
def test_an_option_says_what_a_word_means(rows, option, code):
    data = rows(f"{TAGGED}2022,A101,Muddy", **{option: "muddy"})
    assert (data.text()[0], data.design.doubts) == (f"11 {code} 00", ())


def test_a_word_after_which_the_tag_is_read_again_is_an_unread_tag(rows):
    data = rows(f"{TAGGED}2022,A101,muddy|2023,A101,A102")
    assert data.text()[0] == "11 11 11"
    assert "there but not read" in doubts(data)


def test_a_number_beside_many_animals_joins_none(rows):
    data = rows(f"{TAGGED}2021,A105,A106|2022,A101,B1|2022,A103,B1|2022,A105,B1")
    assert data.n_records == 3
    assert "too many animals" in doubts(data)


def test_real_numbers_that_look_like_placeholders(rows):
    assert not rows("year,tag|2021,998|2021,999|2022,999").design.doubts
    assert rows("year,tag|2021,21/001|2021,21/002|2022,21/001").text() == ["11", "10"]
    colours = rows("year,left,right|2021,RGB,YYW|2021,GGB,WWR|2022,RGB,scar|2022,GGB,WWR")
    assert sorted(colours.text()) == ["11 10", "11 11"]


@pytest.mark.parametrize("between", ["/", ";", " & ", " ", "-", " and "])
def test_two_numbers_in_a_cell(rows, between):
    data = rows("year,tag|2021,A1+A2|2021,A3+A4|2022,A2|2022,A4+A3".replace("+", between))
    assert data.text() == ["11 01", "11 11"]


@given(st.integers(0, 1000), st.sampled_from(["beside", "apart"]))
def test_replacements_in_any_order_give_the_histories_they_came_from(seed, style):
    captures = simulate(deaths=True, retag=True, seed=seed)
    table = pd.DataFrame(
        {"year": c.year, "fate": "dead" if c.dead else "alive"}
        | (
            {"left": c.left or c.put_on[0], "right": c.right or c.put_on[1]}
            if style == "beside"
            else {"left": c.left, "right": c.right, "new_l": c.put_on[0], "new_r": c.put_on[1]}
        )
        for c in random.Random(seed).sample(captures, len(captures))
    )
    assert found(read_histories(table)) == truth(captures)


@pytest.mark.parametrize(
    "more",
    [
        "2022,A101,A104",
        "2022,A101,B777|2023,A101,A102",
        "2021,A101,A109",
        "2022,A108,A109|2023,A101,A109",
        "2021,C1,|2022,,C2|2023,C1,C2",
    ],
)
def test_a_number_that_moves_between_animals_is_an_error(rows, more):
    with pytest.raises(InputError, match="on two animals"):
        rows(TAGGED + more)


def test_dropping_counts_animals_and_captures(rows):
    data = rows(f"{TAGGED}2022,A101,A104|2021,C1,C2|2022,C1,|2023,C1,", impossible="drop")
    assert "Dropped 2 animals and 4 captures" in " ".join(data.design.notes)


def test_replacements_with_a_mark_or_without_an_earlier_tag(rows):
    marked = rows("year,brand,left,right|2021,K,A1,A2|2022,K,B1,B2|2023,,B2,")
    assert marked.text() == ["11 RR 01"]
    second = "year,left,right|2021,A1,|2022,A1,A2"
    assert (rows(second).text(), rows(second, impossible="fill").text()) == (["10 1R"], ["11 11"])
    assert "very like the old one" in doubts(rows("year,l,r|2021,K4411,K4412|2022,K4411,K4421"))


def test_a_tag_exchanged_while_it_was_there_is_no_loss(rows):
    data = rows("year,tag,new_tag|2021,,A1|2022,A1,B1|2023,B1,")
    assert data.text() == ["111"]
    assert "exchanged" in doubts(data)


@pytest.mark.parametrize(
    "text",
    [
        "year,left,right|2021,A1,A2|2022,A1,|2023,A1,A2",
        "id,year,left,right|a,2021,1,1|a,2022,1,|a,2023,1,1",
        "L1,R1,L2,R2,L3,R3|1,1,1,,1,1",
    ],
)
def test_an_empty_cell_is_not_an_impossible_history(rows, text):
    data = rows(text)
    assert data.text() == ["11 11 11"]
    assert "cell is empty" in doubts(data)


def test_a_changing_column_is_taken_at_the_first_capture(rows):
    data = rows("year,tag,age,scar,sex|2022,A1,1,yes,F|2021,A1,0,no,|2021,A2,NA,,M|2022,A2,5,yes,M")
    columns = {name: values.tolist() for name, values in data.columns.items()}
    assert columns == {"age": ["0", ""], "scar": ["no", ""], "sex": ["F", "M"]}
    assert "--known-age age" in doubts(data)


@pytest.mark.parametrize(
    ("heading", "cells", "suggestion"),
    [
        ("zustand", "lebend lebend tot lebend lebend", "lost=zustand --read dead=tot"),
        ("x", "0 0 1 0 0", "lost=x --read dead=1"),
        ("R_ok", "si si si no no", "tag_present=R_ok"),
        ("yrs", "0 3 1 4 5", "--known-age yrs"),
        ("chip", "C771 C772 C771 C772 C772", "marked=chip"),
        ("class", "pup adult juvenile adult adult", "looks like an age"),
    ],
)
def test_an_unused_column_that_may_matter(rows, heading, cells, suggestion):
    lines = ["2021,A1,A2", "2021,A3,A4", "2022,A1,A2", "2022,A3,A4", "2023,A3,A4"]
    text = "|".join(
        map(",".join, zip(["year,left,right", *lines], [heading, *cells.split()], strict=True))
    )
    assert suggestion in doubts(rows(text))
    assert not rows(text, keep=heading).design.doubts


@pytest.mark.parametrize("seed", range(10))
def test_ordinary_columns_raise_no_doubt(seed):
    rng, captures = random.Random(seed), simulate(retag=seed % 2, seed=seed)
    table = pd.DataFrame(
        {
            "date": c.day,
            "left": c.left or c.put_on[0],
            "right": c.right or c.put_on[1],
            "sex": "FM"[c.animal % 2],
            "birth mass": 30 + c.animal * 7 % 23,
            "recapture": "YN"[c.first],
            "crew": "ABCDE"[c.year % 5],
            "plot": rng.choice(["P1", "P2", "P3"]),
            "condition": rng.choice(["good", "fair", "poor"]),
            "pregnant": rng.choice("YNN"),
            "wing L": rng.randint(60, 80),
            "wing R": rng.randint(60, 80),
            "sample": f"S{n}",
        }
        for n, c in enumerate(captures)
    )
    data = read_histories(table)
    assert (found(data), data.design.doubts) == (truth(captures), ())


def test_groups_of_age_raise_no_doubt(rows):
    assert not rows("ch,age,age class|110,1,1|011,0,2|110,1,3|110,0,3|110,1,3").design.doubts
