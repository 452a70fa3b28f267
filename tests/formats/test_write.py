"""What is written reads back unchanged, in whatever order its rows are."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jstl_bayes.errors import InputError
from jstl_bayes.formats.read import read_histories
from jstl_bayes.formats.write import write_histories
from jstl_bayes.histories import codes
from jstl_bayes.histories.design import StudyDesign
from jstl_bayes.histories.records import TagHistories

NAMES = st.sampled_from(["a", "=1+1", "'=x", "-3", "@b", "007", "Total", "# 1", "NA", "*/"]) | (
    st.text("ab1 ,;|\"'é%#", min_size=1, max_size=5).map(str.strip).filter(bool)
)
PLAIN = TagHistories.from_codes([[3, 1, 0], [0, 2, 2]], freq=[4, 2], lost=[False, True])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


@st.composite
def studies(draw, suffix):
    k, n, tags = draw(st.integers(2, 6)), draw(st.integers(1, 8)), draw(st.sampled_from([1, 2]))
    rich = suffix == "csv"

    def each(values, size=n, **more):
        return draw(st.lists(values, min_size=size, max_size=size, **more))

    marked = each(st.booleans()) if rich else [False] * n
    sightings = []
    for branded in marked:
        held, row = draw(st.integers(1, 2 * tags - 1)), []
        for caught in draw(st.lists(st.booleans(), min_size=k, max_size=k).filter(any)):
            unchecked = branded and draw(st.booleans())
            row.append(caught * (codes.UNCHECKED if unchecked else held or codes.NO_TAG))
            held = held & draw(st.integers(0, 3)) or held * (not branded)
        sightings.append(row)
    design = replace(StudyDesign.regular(k), tags=tags)
    if draw(st.booleans()):
        design = replace(
            design,
            occasions=tuple(each(st.integers(0, 2100) | NAMES, k, unique_by=str)),
            intervals=tuple(each(st.floats(0.01, 400), k - 1)),
            simulated=draw(st.booleans()),
            sides_known=tags == 1 or draw(st.booleans()),
        )
    if draw(st.booleans()):
        design = replace(design, groups=tuple(each(NAMES, draw(st.integers(1, 3)), unique=True)))
    columns = {"mass": each(st.floats(-9, 9).map(str))} | ({"n": each(NAMES)} if rich else {})
    return TagHistories.from_codes(
        sightings,
        design,
        freq=each(st.integers(1, 2000)),
        group=each(st.integers(0, design.n_groups - 1)),
        lost=each(st.booleans()),
        marked=marked,
        recycled_odds=each(st.sampled_from([1, 1, 0, 1.125, np.inf])) if rich else 1,
        ids=each(NAMES) if draw(st.booleans()) else None,
        columns=columns if draw(st.booleans()) else None,
    )


def content(data):
    fields = [data.sightings, data.freq, data.group, data.lost, data.marked, data.recycled_odds]
    fields += [*([] if data.ids is None else [data.ids]), *data.columns.values()]
    return list(zip(*(values.tolist() for values in fields), strict=True))


@pytest.mark.parametrize("suffix", ["csv", "inp"])
@given(drawn=st.data())
def test_round_trip_in_any_order(folder, suffix, drawn):
    data = drawn.draw(studies(suffix))
    write_histories(data, path := folder / f"study.{suffix}")
    back = read_histories(path)
    assert (back.design, list(back.columns)) == (data.design, list(data.columns))
    assert content(back) == content(data)

    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    top = len(lines) - len(data.freq)
    shuffled = lines[:top] + drawn.draw(st.permutations(lines[top:]))
    path.write_text("".join(shuffled), encoding="utf-8")
    back = read_histories(path)
    assert (back.design, sorted(content(back))) == (data.design, sorted(content(data)))


@pytest.mark.parametrize("layout", ["compact", "signs", "occasions", "tags", "mark", "cowen"])
@given(drawn=st.data())
def test_the_layouts_that_are_only_read_give_back_what_was_put_in(folder, layout, drawn):
    data = drawn.draw(studies("inp").filter(lambda data: data.design.tags == 2))
    numbers = range(1, data.n_occasions + 1)
    signs = str.maketrans("10 ", "+-,")
    header, line = {
        "compact": ("history,freq", lambda h, n: f"{h.replace(' ', '')},{n}"),
        "signs": ("ch;freq", lambda h, n: f"{h.translate(signs).replace('--', '0')};{n}"),
        "occasions": (" ".join(f"t{i}" for i in numbers) + " freq", lambda h, n: f"{h} {n}"),
        "tags": (
            "".join(f"L{i},R{i}," for i in numbers) + "freq",
            lambda h, n: ",".join([*h.replace(" ", ""), str(n)]),
        ),
        "mark": ("", lambda h, n: f"{h.replace(' ', '')} {n};"),
        "cowen": ("", lambda h, n: f"{h.replace(' ', '')} {n} 0 1;"),
    }[layout]
    records = drawn.draw(st.permutations(list(zip(data.text(), data.freq.tolist(), strict=True))))
    (path := folder / "layout.txt").write_text("\n".join([header, *(line(*r) for r in records)]))
    back = read_histories(path, tags=2, layout="cowen" if layout == "cowen" else None)
    assert list(zip(back.text(), back.freq.tolist(), strict=True)) == records


def test_plain_data_make_an_ordinary_table(tmp_path):
    write_histories(PLAIN, tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_text() == "history,freq\n11 10 00,4\n00 01 01,-2\n"


def test_simulated_data_say_so_even_after_a_spreadsheet_saved_them(tmp_path):
    data = replace(PLAIN, design=replace(PLAIN.design, simulated=True, intervals=(1.5, 2.0)))
    write_histories(data, path := tmp_path / "simulated.csv")
    first, *rest = path.read_text().splitlines()
    assert first.startswith("# jstl-bayes format_version=1 simulated=yes")
    path.write_text("\n".join([f'"{first}";', *(line.replace(",", ";") for line in rest)]))
    assert read_histories(path).design == data.design


@pytest.mark.parametrize(
    ("stamp", "message"), [("4", "Upgrade"), ("1 tags=3", "damaged"), ("1 colour=red", "damaged")]
)
def test_a_first_line_that_cannot_be_understood_is_refused(tmp_path, stamp, message):
    (path := tmp_path / "a.csv").write_text(f"# jstl-bayes format_version={stamp}\nhistory\n110\n")
    with pytest.raises(InputError, match=message):
        read_histories(path)


def test_formulas_are_written_as_text(tmp_path):
    ids = ["=SUM(A1)", "\rcmd "]
    write_histories(replace(PLAIN, ids=np.array(ids, dtype=object)), path := tmp_path / "a.csv")
    with path.open(newline="") as file:
        assert [row["id"] for row in csv.DictReader(file)] == ["'" + text for text in ids]
    assert read_histories(path).ids.tolist() == ids


@pytest.mark.parametrize("suffix", ["csv", "inp"])
def test_groups_formed_from_a_column_keep_their_factor(tmp_path, suffix):
    data = replace(PLAIN, columns={"sex": np.array(["M", "F"], dtype=object)}).group_by("sex")
    write_histories(data, path := tmp_path / f"a.{suffix}")
    back = read_histories(path)
    assert (back.design, back.group.tolist()) == (data.design, [1, 0])


@pytest.mark.parametrize(
    ("change", "name", "message"),
    [
        ({"marked": np.array([True, False])}, "a.inp", "permanent marks"),
        ({"recycled_odds": np.array([0.0, 1.0])}, "a.inp", "recycled_odds"),
        ({"columns": {"site": np.array(["x", "y"])}}, "a.inp", "the column 'site'"),
        ({"columns": {"freq": np.array(["x", "y"])}}, "a.csv", "Rename"),
        ({}, "a.xlsx", r"\.csv or \.inp"),
    ],
)
def test_what_a_format_cannot_carry_is_an_error(tmp_path, change, name, message):
    with pytest.raises(InputError, match=message):
        write_histories(replace(PLAIN, **change), tmp_path / name)
    assert not list(tmp_path.iterdir())
