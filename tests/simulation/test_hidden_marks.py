import numpy as np
import pytest

import jstl_bayes as jb
from tests.by_hand import histories


def test_hiding_marks_gives_what_an_unmarked_study_would_have():
    settings = {
        "N": 100_000,
        "phi": 0.85,
        "p": 0.7,
        "occasions": 5,
        "retention": jb.by_age([0.5, 0.8], 5),
        "double_tagged": 0,
    }
    branded, unmarked = (
        jb.simulate(marked=1, seed=1, **settings).including,
        jb.simulate(seed=2, **settings),
    )
    hidden, recycled = jb.hide_marks(branded, [0.5, 0.8], seed=3)
    assert (
        recycled
        == hidden.n_records - branded.n_records
        == pytest.approx(unmarked.truth.recycled, rel=0.03)
    )
    ours, theirs = hidden.counts.m_array, unmarked.including.counts.m_array
    assert (abs(ours - theirs) <= 4 * np.sqrt(ours + theirs)).all()
    assert (hidden.counts.captures == branded.counts.captures).all()
    assert jb.hide_marks(branded, [0.5], keep=0.2, seed=3)[0].marked.sum() == round(
        0.2 * branded.n_records
    )


@pytest.mark.parametrize(
    ("history", "records", "recycled", "pup"),
    [
        ("11 1R 01 R1", ["11 1R 01 R1"], "0", "1"),
        ("11 RR 10 0R", ["11 00 00 00", "00 11 10 00", "00 00 00 01"], "011", "100"),
        ("11 BB R0 1R", ["11 00 00 00", "00 00 10 1R"], "01", "10"),
        ("1R 10 BB BB", ["11 10 00 00"], "0", "1"),
        ("BB BB RR 11", ["00 00 11 11"], "0", "0"),
        ("11 1U RU UU", ["11 1U R1 11"], "0", "1"),
        ("11 10 0U UR", ["11 10 00 00", "00 00 00 01"], "01", "10"),
        ("UU 0U U1 R1", ["01 01 U1 R1"], "0", "1"),
    ],
)
def test_real_replacements_are_used(history, records, recycled, pup):
    data, count = jb.hide_marks(histories("00 00 11 1R", history, marked=True))
    assert data.text()[1:] == records
    assert "".join(data.columns["truly_recycled"][1:]) == recycled
    assert "".join(data.columns["pup"][1:]) == pup
    assert count == recycled.count("1")
    assert not data.design.simulated


def test_a_loss_on_capture_stays_with_the_record_that_saw_it():
    data, _ = jb.hide_marks(histories("11 RR 10", "11 10 BB", marked=True, lost=True))
    assert dict(zip(data.text(), data.lost, strict=True)) == {
        "11 00 00": False,
        "00 11 10": True,
        "11 10 00": False,
    }


def test_half_checks_beside_simulated_replacements():
    data, count = jb.hide_marks(histories("11 1U 0U U0 UU", marked=True), [1.0])
    assert (data.text(), count) == (["11 1U 01 00 00", "00 00 00 10 10"], 1)
    assert data.design.simulated


def test_real_replacements_give_what_an_unmarked_study_would_have():
    settings = {"N": 50_000, "phi": 0.85, "p": 0.7, "occasions": 4, "retention": 0.6, "replaced": 1}
    branded = jb.simulate(marked=1, seed=1, **settings).including
    unmarked = jb.simulate(seed=2, **settings)
    hidden, recycled = jb.hide_marks(branded)
    assert recycled == pytest.approx(unmarked.truth.recycled, rel=0.05)
    ours, theirs = (d.distinct() for d in (hidden, unmarked.including))
    assert set(ours.text()) == set(theirs.text())
    texts, freq = np.array(ours.text()), dict(zip(theirs.text(), theirs.freq, strict=True))
    for text, count in freq.items():
        found = ours.freq[texts == text].sum()
        assert abs(found - count) <= 4 * np.sqrt(found + count)
    assert jb.hide_marks(branded, keep=1)[0].text() == branded.text()


def test_retention_is_needed_or_refused():
    with pytest.raises(jb.InputError, match="Give retention_by_age"):
        jb.hide_marks(histories("11 BB", marked=True))
    with pytest.raises(jb.InputError, match="Leave out retention_by_age"):
        jb.hide_marks(histories("11 RR", marked=True), [0.8])
    with pytest.raises(jb.InputError, match="from 0 to 1"):
        jb.hide_marks(histories("11 BB", marked=True), [80])


def test_the_users_own_column_is_kept():
    with pytest.warns(jb.JSTLWarning, match="'pup_'"):
        data, _ = jb.hide_marks(histories("11 RR", marked=True, columns={"pup": "Ada"}))
    assert (data.columns["pup"].tolist(), data.columns["pup_"].tolist()) == (
        ["Ada"] * 2,
        ["1", "0"],
    )
