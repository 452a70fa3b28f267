"""What a data set holds, and how it was read: the content of ``jstl check``."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np

from jstl_bayes.formats.doubt import Doubt
from jstl_bayes.formats.reading import SHEET_ROWS, Reading
from jstl_bayes.formats.roles.report import USES
from jstl_bayes.histories import codes
from jstl_bayes.histories.records import TagHistories
from jstl_bayes.warning_kinds.kind import kinds_of
from jstl_bayes.warning_kinds.of_data import doubts_of

FORMAT_VERSION = 1
RECORDS_SHOWN = 5
OPTION = re.compile(r"""--[a-z-]+ ("[^"]*"|'[^']*'|\S+)""")
ONE_TAG = (codes.FIRST_TAG, codes.SECOND_TAG)
TAG_STEPS = {
    "kept_both": ((codes.BOTH_TAGS,), (codes.BOTH_TAGS,)),
    "lost_one_of_two": ((codes.BOTH_TAGS,), ONE_TAG),
    "lost_first": ((codes.BOTH_TAGS,), (codes.SECOND_TAG,)),
    "lost_second": ((codes.BOTH_TAGS,), (codes.FIRST_TAG,)),
    "lost_both": ((codes.BOTH_TAGS,), (codes.NO_TAG,)),
    "kept_only_tag": (ONE_TAG, ONE_TAG),
    "lost_only_tag": (ONE_TAG, (codes.NO_TAG,)),
}
"""Kinds of step, by the tags at release and at recapture."""


def describe(data: TagHistories | None, reading: Reading) -> dict[str, Any]:
    """What was read and how, for JSON. ``doubts`` has as values what ``warnings`` has as text."""
    doubted = {name for doubt in reading.doubts for name in doubt.columns}
    doubted -= {name for name, role in reading.roles.items() if role}
    return {
        "format_version": FORMAT_VERSION,
        **(_contents(data) if data else {"data": None}),
        "columns": {
            name: use + " (see the doubts)" * (name in doubted)
            for name, use in reading.uses.items()
        },
        "roles": reading.roles,
        "doubts": [_described(doubt, reading.sheets) for doubt in reading.doubts],
    }


def _contents(data: TagHistories) -> dict[str, Any]:
    """The design, the counts by occasion over all groups, the notes and the warnings."""
    design, counts = data.design, data.counts
    k, steps = design.n_occasions, counts.steps

    def whole(values: Any) -> Any:
        return np.rint(values).astype(np.int64).tolist()

    hidden = set() if design.sides_known else {"lost_first", "lost_second"}
    hidden |= set() if counts.has_permanent_marks else {"lost_both", "lost_only_tag"}
    tag_losses = {}
    for name, (before, after) in TAG_STEPS.items():
        if name not in hidden and (design.tags == 2 or counts.has_permanent_marks):
            these = steps[np.isin(steps["before"], before) & np.isin(steps["after"], after)]
            tag_losses[name] = whole(np.bincount(these["caught"], these["count"], k))
    caught, new = data.freq @ data.captured, counts.first_captures.sum(axis=0)
    resighted = data.freq @ data.resighted
    by_visit = np.split(data.freq @ data.at_visits, np.cumsum(design.n_visits)[:-1])
    return {
        "data": {
            "records": data.n_records,
            "occasions": k,
            "tags": design.tags,
            "sides_known": design.sides_known,
            "simulated": design.simulated,
            "marked_records": int(data.freq[data.marked].sum()),
        },
        "occasions": list(design.occasions),
        "intervals": list(design.intervals),
        "groups": dict(zip(design.groups, whole(counts.first_captures.sum(axis=1)), strict=True)),
        "captures": {
            "caught": whole(caught),
            "new": whole(new),
            "recaptured": whole(caught - new),
            **({"resighted": whole(resighted)} if resighted.any() else {}),
            "released": whole(caught + resighted - counts.losses_on_capture.sum(axis=0)),
        },
        "caught_by_visit": list(map(whole, by_visit)),
        "tag_losses": tag_losses,
        "replacements": whole(data.freq @ np.bitwise_count(codes.REPLACED[data.sightings])),
        "half_checked": whole(data.freq @ codes.HALF_CHECKED[data.sightings]),
        "first_records": _first_records(data),
        "m_array": whole(counts.m_array.sum(axis=0)),
        "notes": list(design.notes),
        "warnings": list(design.doubts),
        "warning_kinds": kinds_of(doubts_of(design.doubts)),
    }


def _described(doubt: Doubt, sheets: Sequence[str]) -> dict[str, Any]:
    """A doubt or a refusal, for JSON. Where several ``sheets`` were read, each row has its own."""
    places, rows = np.divmod(doubt.rows, SHEET_ROWS) if sheets else (doubt.rows[:0], doubt.rows)
    return {
        "text": doubt.text,
        "kind": doubt.text.kind,
        "finding": doubt.finding,
        "rows": rows.tolist(),
        "sheets": [sheets[place] for place in places.tolist()],
        "columns": list(doubt.columns),
        "cures": [
            {
                "condition": cure.condition,
                "options": dict(cure.options),
                "flags": cure.flags,
                "replaces": list(cure.replaces),
                "confirms": cure.confirms,
                "keeps": cure.keeps and asdict(cure.keeps),
            }
            for cure in doubt.cures
        ],
    }


def _first_records(data: TagHistories) -> list[dict[str, Any]]:
    """The records that the source gives first."""
    first = data.take(np.argsort(data.rows, kind="stable")[:RECORDS_SHOWN])
    return [
        {
            "row": int(first.rows[n]),
            "id": None if first.ids is None else str(first.ids[n]),
            "history": history,
            "freq": int(first.freq[n]),
            "group": first.design.groups[first.group[n]],
            "marked": bool(first.marked[n]),
            "lost_on_capture": bool(first.lost[n]),
        }
        for n, history in enumerate(first.text())
    ]


def as_text(description: dict[str, Any], source: str) -> str:
    """A description laid out for the terminal."""
    return "\n".join(_lines(description, source))


def _lines(description: dict[str, Any], source: str) -> Iterator[str]:
    data, occasions = description["data"], description["occasions"]
    kind = "simulated records" if data["simulated"] else "records"
    tags = "one digit" if data["tags"] == 1 else "two tags"
    yield f"{source}: {data['records']:,} {kind}, {len(occasions)} occasions, {tags} an occasion"
    yield from _bullets("How it was read", description["notes"])
    if uses := description["columns"]:
        yield from _table("Columns", ["column", "read as"], _runs(uses), str.ljust)
    yield from _records_table(description["first_records"])
    if list(description["groups"]) != ["all"]:
        yield from _table("Groups", ["group", "records"], description["groups"].items())
    captures = description["captures"]
    intervals = [f"{length:.4g}" for length in description["intervals"]] + [""]
    yield from _table(
        "Captures by occasion",
        ["occasion", *captures, "interval"],
        zip(occasions, *captures.values(), intervals, strict=True),
    )
    by_visit = description["caught_by_visit"]
    if (most := max(map(len, by_visit))) > 1:
        yield from _table(
            "Captures at each visit",
            ["occasion", *range(1, most + 1)],
            (
                [occasion, *each, *[""] * (most - len(each))]
                for occasion, each in zip(occasions, by_visit, strict=True)
            ),
        )
    if losses := description["tag_losses"]:
        by_occasion = list(zip(occasions, *losses.values(), strict=True))[1:]
        yield from _table(
            "Tag losses, by the occasion of recapture",
            ["occasion", *(name.replace("_", " ") for name in losses)],
            [*by_occasion, ["total", *map(sum, losses.values())]],
        )
    replaced, half_checked = description["replacements"], description["half_checked"]
    if any(replaced) or any(half_checked):
        yield from _table(
            "Replaced tags, and sightings with only one tag checked",
            ["occasion", "replacements", "half-checked"],
            [
                *zip(occasions, replaced, half_checked, strict=True),
                ["total", sum(replaced), sum(half_checked)],
            ],
        )
    yield from _table(
        "m-array: releases by the occasion of their next capture"
        + ", with resightings counted as both" * ("resighted" in captures),
        ["occasion", "released", *occasions[1:], "never"],
        (
            [occasions[i], released, *[""] * i, *row[i + 1 :], released - sum(row)]
            for i, (released, row) in enumerate(
                zip(captures["released"], description["m_array"][:-1], strict=False)
            )
        ),
    )
    yield from _bullets("Doubts", description["warnings"] or ["None."])


def _runs(uses: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each column and its use, with the columns of many occasions in one line."""
    for use, run in groupby(uses, uses.__getitem__):
        names = list(run)
        if use == USES["occasion_columns"] and len(names) > 3:
            names = [f"{names[0]} to {names[-1]}"]
        yield from ((name, use) for name in names)


def _records_table(records: list[dict[str, Any]]) -> Iterator[str]:
    """The first records, without the fields that say nothing of any of them."""
    silent = (None, False, "all")
    shown = [n for n in records[0] if n == "row" or any(each[n] not in silent for each in records)]
    words = {"True": "yes", "False": "no"}
    yield from _table(
        "The first records, as read",
        [name.replace("_", " ") for name in shown],
        (
            [words[str(each[n])] if isinstance(each[n], bool) else each[n] for n in shown]
            for each in records
        ),
    )


def _bullets(title: str, items: Iterable[str]) -> Iterator[str]:
    yield f"\n{title}"
    for item in items:
        # An option stays on one line, so that it can be copied.
        glued = OPTION.sub(lambda found: found[0].replace(" ", "\0"), item)
        lines = textwrap.wrap(glued, 96, break_on_hyphens=False, break_long_words=False)
        yield "  - " + "\n    ".join(lines).replace("\0", " ")


def _table(
    title: str,
    headings: Sequence[object],
    rows: Iterable[Sequence[object]],
    align: Callable[[str, int], str] = str.rjust,
) -> Iterator[str]:
    cells = [[str(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield f"\n{title}"
    for row in cells:
        yield "  " + "  ".join(map(align, row, widths)).rstrip()
