"""Simulated studies under meaningless headings, and doubts as values."""

import json
import random
import string
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from jstl_bayes import Model, check_histories, read_histories
from jstl_bayes.formats.options import ReadOptions

FILES = sorted((Path(__file__).parent / "more_field_files").glob("*.csv"))
YEARS = range(2015, 2020)
NOTES = ["", "", "", "", "calm", "old wound on the back", "photo taken", "wet"]
SPECIES = [("Emys alba", "Emys nigra"), ("vole", "shrew"), ("PEMA", "MIOC")]


def simulate(rng, tags):
    """The captures of one species, in order of time. Each has its animal, year and tags."""
    captures = []
    for animal in range(rng.randint(30, 70)):
        held = [True] * tags
        first = rng.choice(YEARS[:-1])
        for year in range(first, YEARS.stop):
            if year == first or rng.random() < 0.6:
                captures.append((animal, year, tuple(held)))
            held = [there and (tags == 1 or rng.random() < 0.85) for there in held]
            if not any(held) or rng.random() > 0.85:
                break
    return captures


def histories(captures):
    found = {}
    for animal, year, held in captures:
        seen = found.setdefault(animal, dict.fromkeys(YEARS, "0" * len(held)))
        seen[year] = "".join(str(int(there)) for there in held)
    return Counter("".join(seen.values()) for seen in found.values())


def sheet(seed):
    """A table, its true histories, and the heading of each kind of column."""
    rng = random.Random(seed)
    tags, prefix = rng.choice([1, 2]), rng.choice(["K", "ZT-", "90", "AB"])
    species = rng.choice(SPECIES)[: rng.choice([1, 2])]
    rows, truth = [], Counter()
    for kind, name in enumerate(species):
        captures = simulate(rng, tags)
        truth += histories(captures)
        for animal, year, held in captures:
            first = 1000 + 500 * kind + 2 * animal
            numbers = {f"tag{n}": f"{prefix}{first + n}" * there for n, there in enumerate(held)}
            measures = {"mass": f"{rng.gauss(40, 5):.1f}", "length": str(rng.randint(90, 140))}
            row = {"date": f"{year}-06-17", **numbers, **measures, "species": name}
            rows.append(row | {"notes": rng.choice(NOTES)})
    rng.shuffle(rows)
    table = pd.DataFrame(rows).sort_values("date", kind="stable", ignore_index=True)
    table["counter"] = table.groupby("date").cumcount() + 1
    spare = [name for name in ("counter", "notes", "mass", "length") if rng.random() < 0.25]
    columns = [name for name in table if name not in spare]
    # The first tag stays to the left of the second, since nothing else could tell them apart.
    place = {name: rng.random() for name in columns}
    place["tag0"], place["tag1"] = sorted([place["tag0"], rng.random()])
    headings = {name: "q" + "".join(rng.sample(string.ascii_lowercase, 5)) for name in columns}
    if "counter" in headings and rng.random() < 0.5:
        headings["counter"] = "ID"
    table = table[sorted(columns, key=place.get)].rename(columns=headings)
    return table, truth, headings, len(species)


@pytest.mark.parametrize("seed", range(40))
def test_a_study_under_meaningless_headings_is_read_rightly_or_doubted(seed):
    table, truth, headings, n_species = sheet(seed)
    checked = check_histories(table)
    doubted = {name for doubt in checked.doubts for name in doubt.columns}
    assert Counter(text.replace(" ", "") for text in checked.histories().text()) == truth
    assert (headings["species"] in doubted) == (n_species > 1)
    assert not doubted & {headings.get(name) for name in ("mass", "length", "notes")}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_every_cure_keeps_what_it_says_and_ends_its_doubt(path):
    checked = check_histories(path)
    assert json.loads(json.dumps(checked.as_json()))["roles"] == checked.roles
    for doubt in checked.doubts:
        for cure in doubt.cures:
            after = check_histories(path, **checked.options_with(cure))
            assert after.data.n_records == cure.keeps.records
            assert after.data.counts.captures.sum() == cure.keeps.captures
            assert doubt.finding not in [each.finding for each in after.doubts]


@pytest.mark.usefixtures("quietly")
def test_untagged_removals_count_in_a_simulated_carcass_survey():
    rng, rows = random.Random(3), []
    for animal in range(3000):
        tag = ""
        for week in range(rng.randint(1, 6), 7):
            if rng.random() < 0.5:
                removed = not tag and rng.random() < 0.5
                tag = "" if removed else f"C{animal}"
                rows.append((week, tag, "dead" if removed else "released"))
                if removed:
                    break
            if rng.random() > 0.8:
                break
    table = pd.DataFrame(rows, columns=["occasion", "tag", "fate"])

    def size(**options):
        estimates = Model(read_histories(table, **options)).fit_mle().estimates
        return next(row.estimate for row in estimates if row.key.parameter == "N")

    assert size() == pytest.approx(3000, rel=0.1)
    assert size(tagless="drop") < 2000


def test_an_id_that_only_numbers_the_rows():
    table = pd.DataFrame(
        {"ID": range(1, 19), "year": sorted([2020, 2021, 2022] * 6), "Marke": list("abcdef") * 3}
    )
    checked = check_histories(table := table.assign(Marke=table.Marke + "17"))
    options = checked.options_with(checked.doubts[0].cures[0])
    assert read_histories(table, **options).text() == ["111"] * 6


def test_a_refusal_is_a_doubt_with_its_rows_and_the_roles():
    table = pd.DataFrame({"year": [2020, 2021, 2022], "tag": "A1", "fate": ["dead", "ok", "ok"]})
    found = check_histories(table).as_json()
    (doubt,) = found["doubts"]
    assert found["data"] is None
    assert found["roles"] == {"year": "occasion", "tag": "tag_columns", "fate": "lost"}
    assert (doubt["kind"], doubt["rows"], doubt["columns"]) == ("reading", [0], ["fate"])
    # To drop the only animal would leave nothing, so that is not offered.
    assert [cure["options"] for cure in doubt["cures"]] == [{"keep": "fate"}]
    assert read_histories(table, keep="fate").text() == ["111"]


def test_the_options_that_were_given_parse_the_same():
    options = ReadOptions.parse(
        {
            "where": {"site": ["a", "b"], "year": "2001..2003"},
            "intervals": [1, 0.25],
            "rename": {"age": "age_class"},
            "codes": {"2": "dead"},
            "sides_known": False,
            "gap": 0,
            "keep": ["A or D", "notes"],
        }
    )
    assert len(options.given()) == 7
    assert ReadOptions.parse(options.given()) == options
