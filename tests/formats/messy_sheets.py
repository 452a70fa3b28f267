"""One simulated study, written down in the ways that field crews write.

Each sheet is a function that takes the captures and gives a file's rows, or a workbook's sheets.
``python tests/formats/messy_sheets.py`` says how the reader takes each with no options.
"""

import csv
import random
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import openpyxl

from jstl_bayes import InputError, read_histories

YEARS = (2016, 2017, 2018, 2019, 2020)
SHEETS = {}
NEED_EDITING = {
    "dead_written_in_the_tag_column": "speak of a death",
    "ditto_marks_and_a_prefix_left_off": "differ only in a prefix",
}
"""The sheets that no option makes right, and what the reader must say of each."""


@dataclass(frozen=True)
class Capture:
    """``left`` and ``right`` are the numbers on arrival, and ``put_on`` any that were added."""

    animal: int
    year: int
    first: bool
    left: str
    right: str
    originals: tuple[str, str]
    put_on: tuple[str, str] = ("", "")
    dead: bool = False

    @property
    def day(self):
        return date(self.year, 6, 17)

    @property
    def tags(self):
        return self.left, self.right

    @property
    def code(self):
        pairs = zip(self.tags, self.put_on, strict=True)
        return "".join("R" if new else "1" if old else "0" for old, new in pairs)


def simulate(deaths=False, retag=False, seed=1):
    rng, captures = random.Random(seed), []
    for animal in range(80):
        start = YEARS[animal % 4]
        originals = (f"K{4000 + 2 * animal}", f"K{4001 + 2 * animal}")
        tags = list(originals)
        captures.append(Capture(animal, start, True, *tags, originals))
        for year in range(start + 1, YEARS[-1] + 1):
            tags = [tag * (rng.random() < 0.8) for tag in tags]
            if not any(tags) or rng.random() > 0.9:
                break
            if rng.random() < 0.7:
                new = [f"M{7000 + len(captures)}" * (retag and not tag) for tag in tags]
                dead = deaths and rng.random() < 0.15
                captures.append(Capture(animal, year, False, *tags, originals, tuple(new), dead))
                tags = [tag or other for tag, other in zip(tags, new, strict=True)]
                if dead:
                    break
    return sorted(captures, key=lambda capture: capture.year)


def truth(captures):
    histories = {capture.animal: dict.fromkeys(YEARS, "00") for capture in captures}
    for capture in captures:
        histories[capture.animal][capture.year] = capture.code
    dead = {capture.animal for capture in captures if capture.dead}
    return Counter((" ".join(each.values()), n in dead) for n, each in histories.items())


def sheet(intervals=(1, 1, 1, 1), **study):
    def register(function):
        SHEETS[function.__name__] = (function, study, intervals)
        return function

    return register


def table(headings, captures, row):
    return [headings.split("|"), *(list(row(capture)) for capture in captures)]


def written_as(words, tags, capture):
    return [tag or words[capture.animal % len(words)] for tag in tags]


@sheet()
def french_headings_and_words(captures):
    return table(
        "Jour de capture|Bague gauche|Bague droite|Masse (g)",
        captures,
        lambda c: (f"{c.day:%d/%m/%Y}", *written_as(["perdue"], c.tags, c), 300 + c.animal % 17),
    )


@sheet()
def several_words_for_a_lost_tag(captures):
    words = ["torn out", "hole", "NT", "tag scar", "--", "ripped (old)"]
    return table("Year|LFF|RFF", captures, lambda c: (c.year, *written_as(words, c.tags, c)))


@sheet()
def numeric_tags_with_a_missing_code(captures):
    return table(
        "year|tag1|tag2", captures, lambda c: (c.year, *(tag[1:] or "-9" for tag in c.tags))
    )


@sheet()
def a_lost_tag_keeps_its_number_in_brackets(captures):
    def row(c):
        return c.day, *(tag or f"({old})" for tag, old in zip(c.tags, c.originals, strict=True))

    return table("date|left tag|right tag", captures, row)


@sheet()
def both_numbers_with_their_sides_in_one_cell(captures):
    def row(c):
        return c.day, " ".join(f"{s}:{tag}" for s, tag in zip("LR", c.tags, strict=True) if tag)

    return table("Date|Tags", captures, row)


@sheet()
def both_numbers_joined_by_a_plus(captures):
    return table(
        "Date|Tag no.", captures, lambda c: (c.day, " + ".join(t or "none" for t in c.tags))
    )


@sheet()
def copied_numbers_and_a_column_of_which_was_lost(captures):
    def row(c):
        return c.year, *c.originals, {"11": "", "10": "R", "01": "L"}[c.code]

    return table("year|tag_left|tag_right|missing", captures, row)


@sheet()
def copied_numbers_and_a_count_of_tags(captures):
    return table(
        "year|animal|tag_a|tag_b|n_seen",
        captures,
        lambda c: (c.year, f"S{c.animal}", *c.originals, c.code.count("1")),
    )


@sheet()
def copied_numbers_and_condition_codes(captures):
    def row(c):
        left, right = ("ok" if tag else "gone" for tag in c.tags)
        return c.day, c.originals[0], left, c.originals[1], right

    return table("Date|Tag 1|Cond 1|Tag 2|Cond 2", captures, row)


@sheet(deaths=True)
def deaths_as_a_one_letter_code(captures):
    return table(
        "year|left|right|code",
        captures,
        lambda c: (c.year, *c.tags, "M" if c.first else "X" if c.dead else "R"),
    )


@sheet(deaths=True)
def deaths_only_in_the_comments(captures):
    def row(c):
        remarks = ["", "", "thin", f"photo {c.animal}", "with pup"]
        return c.day, *c.tags, f"drowned in net {c.animal}" if c.dead else remarks[c.animal % 5]

    return table("date|tag1|tag2|comments", captures, row)


@sheet(deaths=True)
def anglers_kept_the_fish(captures):
    return table(
        "Date|Floy1|Floy2|Kept?|TL",
        captures,
        lambda c: (
            f"{c.day:%b %d %Y}",
            *c.tags,
            "Y" if c.dead else "N",
            400 + c.year % 7 * c.animal,
        ),
    )


@sheet(deaths=True)
def dead_written_in_the_tag_column(captures):
    def row(c):
        return c.year, *(f"{tag} dead" if tag and c.dead else tag for tag in c.tags)

    return table("year|left_tag|right_tag", captures, row)


@sheet(intervals=(1, 1, 2, 1))
def austral_summers_across_the_century_with_a_gap(captures):
    names = dict(zip(YEARS, ["97-98", "98-99", "99-00", "01-02", "02-03"], strict=True))
    return table("Summer|Tag L|Tag R", captures, lambda c: (names[c.year], *c.tags))


@sheet()
def the_date_only_on_the_first_row_of_each_day(captures):
    rows = table("Date|Left|Right", captures, lambda c: (c.day, *c.tags))
    for row, above in zip(rows[:1:-1], rows[-2::-1], strict=False):
        row[0] = "" if row[0] == above[0] else row[0]
    return rows


@sheet()
def headings_repeated_on_every_page(captures):
    headings, *rows = table("Year|Tag1|Tag2", captures, lambda c: (c.year, *c.tags))
    pages = [[headings, *rows[start : start + 40]] for start in range(0, len(rows), 40)]
    return [row for page in pages for row in page]


@sheet(retag=True)
def one_column_for_the_tag_put_on(captures):
    return table(
        "Date|Left|Right|Retagged with", captures, lambda c: (c.day, *c.tags, "".join(c.put_on))
    )


@sheet(retag=True)
def tags_on_arrival_and_on_release(captures):
    def row(c):
        leaving = [old or new for old, new in zip(c.tags, c.put_on, strict=True)]
        return c.day, *(("", "") if c.first else c.tags), *leaving

    return table("Date|L in|R in|L out|R out", captures, row)


@sheet()
def a_row_a_tag(captures):
    rows = [["year", "turtle", "side", "tag"]]
    for c in captures:
        rows += [[c.year, f"T{c.animal}", s, t] for s, t in zip("LR", c.tags, strict=True) if t]
    return rows


@sheet()
def a_sheet_a_season_with_no_dates_and_a_summary(captures):
    book = {"Summary": [["Year", "Tags used"], *([year, 40 + year % 7] for year in YEARS)]}
    for year in YEARS:
        these = [c for c in captures if c.year == year]
        book[f"Season {year}"] = [
            ["Beach counts"],
            *table("Left tag|Right tag", these, lambda c: c.tags),
        ]
    return book


@sheet()
def resights_in_one_column_beside_a_tagging_sheet(captures):
    first, again = ([c for c in captures if c.first == state] for state in (True, False))
    return {
        "Deployed": table(
            "Deployment date|Tag A|Tag B|Sex", first, lambda c: (c.day, *c.tags, "FM"[c.animal % 2])
        ),
        "Returns": table(
            "Date|Tags seen", again, lambda c: (c.day, ", ".join(filter(None, c.tags)))
        ),
    }


@sheet()
def a_column_a_year_with_the_sides_seen(captures):
    rows = {c.animal: dict.fromkeys(YEARS, "") for c in captures}
    for c in captures:
        rows[c.animal][c.year] = {"11": "LR", "10": "L", "01": "R"}[c.code]
    return [["Seal", *YEARS], *([f"S{n}", *row.values()] for n, row in rows.items())]


@sheet()
def numbers_typed_carelessly(captures):
    def row(c):
        spell = [str, str.lower, lambda tag: f"K {tag[1:]}", lambda tag: f"K-{tag[1:]}"]
        return c.year, *(tag and spell[(c.animal + c.year) % 4](tag) for tag in c.tags)

    return table("year|tag1|tag2", captures, row)


@sheet()
def ditto_marks_and_a_prefix_left_off(captures):
    def row(c):
        return c.year, c.left, c.right[1:] if c.left and c.year % 2 else c.right

    rows = table("year|left|right", captures, row)
    for row, above in zip(rows[:1:-1], rows[-2::-1], strict=False):
        row[0] = '"' if row[0] == above[0] else row[0]
    return rows


def write(name, folder):
    function, study, _ = SHEETS[name]
    content = function(simulate(**study))
    if isinstance(content, list):
        with (path := Path(folder, f"{name}.csv")).open("w", newline="") as file:
            csv.writer(file).writerows(content)
        return path
    book = openpyxl.Workbook()
    for title, rows in content.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path := Path(folder, f"{name}.xlsx"))
    return path


def is_right(name, data):
    _, study, intervals = SHEETS[name]
    found = Counter(zip(data.text(), data.lost.tolist(), strict=True))
    timed = tuple(round(length, 1) for length in data.design.intervals) == intervals
    captures = simulate(**study)
    if "count_of_tags" in name:  # It does not say which tag is left.
        captures = [replace(c, left=c.left or c.right, right=c.left and c.right) for c in captures]
    return timed and found == truth(captures)


def outcome(name, folder):
    """Right, doubted, refused or silently wrong, and what the reader said."""
    try:
        data = read_histories(write(name, folder))
    except InputError as error:
        return "refused", str(error)
    said = " ".join(data.design.doubts)
    return "right" if is_right(name, data) else "doubted" if said else "silently wrong", said


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = {name: outcome(name, scratch) for name in SHEETS}
    for name, (kind, said) in outcomes.items():
        print(f"{name}: {kind}. {said}")
    print(dict(Counter(kind for kind, _ in outcomes.values())))
