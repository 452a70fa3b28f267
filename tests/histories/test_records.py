import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jstl_bayes as jb
from jstl_bayes.arrays import order_by
from tests import by_hand


def test_counts_of_a_small_study():
    counts = by_hand.histories(
        "11 00 10", "11 11 00", "00 10 10", freq=[2, 3, 5], lost=[0, 1, 0]
    ).counts
    assert counts.first_captures.tolist() == [[5, 5, 0]]
    assert counts.m_array.tolist() == [[[0, 3, 2], [0, 0, 5], [0, 0, 0]]]
    assert counts.losses_on_capture.tolist() == [[0, 3, 0]]
    assert counts.steps[["released", "caught", "before", "after", "count"]].tolist() == [
        (0, 1, 3, 3, 3),
        (0, 2, 3, 1, 2),
        (1, 2, 1, 1, 5),
    ]
    assert counts.ends[["cohort", "occasion", "tags", "count"]].tolist() == [
        (0, 2, 1, 2),
        (1, 2, 1, 5),
    ]


def test_an_unchecked_sighting_drops_out_of_the_tag_steps_only():
    counts = by_hand.histories("11 UU BB BB", marked=True).counts
    assert counts.recaptures["count"].sum() == 3
    assert counts.steps[["released", "caught", "before", "after"]].tolist() == [(0, 2, 3, 4)]


@given(st.integers(0, 10**6))
def test_order_and_merging_of_rows_leave_the_counts_alone(seed):
    data = jb.simulate(
        N=[40, 20],
        phi=0.8,
        p=0.6,
        retention=0.6,
        occasions=4,
        marked=0.3,
        loss_on_capture=0.1,
        seed=seed,
    ).including
    shuffled = data.take(np.random.default_rng(seed).permutation(len(data.freq)))
    assert len({jb.Model(d).fingerprint for d in (data, shuffled, data.distinct())}) == 1


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ("11 10 11", "impossible history"),
        ("10 01 00", "impossible history"),
        ("00 00 00", "never seen"),
        ("11 BB 00", "permanent mark"),
    ],
)
def test_a_bad_history_names_its_row(history, message):
    with pytest.raises(jb.InputError, match=f"row 7: .*{message}"):
        by_hand.histories("11 00 00", history, rows=[3, 7])


def test_grouping_by_columns_crosses_them():
    data = by_hand.histories(
        *["11 11"] * 3, columns={"sex": ["F", "M", "F"], "site": ["a", "a", "b"]}
    )
    grouped = data.group_by("sex").group_by("site")
    assert [grouped.design.groups[g] for g in grouped.group] == ["F/a", "M/a", "F/b"]
    assert grouped.design.factors["sex"] == ("F", "F", "M")
    with pytest.raises(jb.InputError, match=r"no column 'age'. It has: sex, site"):
        data.group_by("age")


@pytest.mark.parametrize("largest", [3, 2**15 - 1, 2**15, 2**40])
def test_rows_are_sorted_as_python_sorts_them_however_large_their_keys(largest):
    columns = np.random.default_rng(0).choice([-largest, -1, 0, 1, largest], (3, 500))
    by_python = sorted(range(500), key=lambda row: columns[:, row].tolist())
    assert order_by(list(columns)).tolist() == by_python
