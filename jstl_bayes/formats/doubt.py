"""A question about a reading, with the rows and columns that raise it and the options that end it.

The stages only propose cures. The judgement runs each one on the file, and drops those that fail.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import InputError
from jstl_bayes.formats.options import ReadOptions, flags, items
from jstl_bayes.warning_kinds.kind import Caution
from jstl_bayes.warning_kinds.of_data import READING

ROWS = "\0rows"
"""In a finding, where its rows are to be listed."""


def counted(number: int | np.integer, noun: str) -> str:
    """``1 record`` or ``1,200 records``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True)
class Kept:
    """What a reading keeps. ``rows_tried`` is set if only part of a large file was read."""

    records: int
    captures: int
    losses_on_capture: int
    occasions: int
    tags: int
    rows_tried: int | None = None

    def against(self, present: "Kept | None") -> str:
        """A clause that gives the records, and whatever else differs from the present reading."""
        records = counted(self.records, "record")
        if present is None:
            told = f"keeps {records} and {counted(self.captures, 'capture')}"
            present = replace(self, losses_on_capture=0)
        elif self.records < present.records:
            told = f"keeps {self.records:,} of {counted(present.records, 'record')}"
        elif self.records > present.records:
            told = f"gives {records} in place of {present.records:,}"
        else:
            told = f"keeps the {records}"
        changes = {
            "captures": counted(self.captures, "capture"),
            "losses_on_capture": f"{self.losses_on_capture:,} lost on capture",
            "occasions": counted(self.occasions, "occasion"),
            "tags": f"{counted(self.tags, 'tag')} an animal",
        }
        more = [v for n, v in changes.items() if getattr(self, n) != getattr(present, n)]
        if more:
            told += f", with {', '.join(more[:-1])}{' and ' * (len(more) > 1)}{more[-1]}"
        return told + (f" in a trial on {self.rows_tried:,} rows" if self.rows_tried else "")


@dataclass(frozen=True)
class Cure:
    """Reader options that would answer a doubt. One that is ``None`` is to be taken away."""

    condition: str
    """When it is the right answer, as the opening of a sentence."""
    options: Mapping[str, object]
    confirms: bool = False
    """Whether it leaves the reading as it is, and only ends the doubt."""
    sure: bool = False
    """Whether the reader may take it unasked, if it does prove to be better."""
    replaces: tuple[str, ...] = ()
    """The options that the user gave, and would have to take away or change."""
    keeps: Kept | None = None
    outcome: str = ""
    """What came of running it, as a clause."""

    @property
    def given(self) -> dict[str, object]:
        return {name: value for name, value in self.options.items() if value is not None}

    @property
    def flags(self) -> str:
        return flags(self.given)

    @property
    def can_be_typed(self) -> bool:
        """A label such as a lone comma cannot be written in an option."""
        try:
            ReadOptions.parse(self.options)
        except InputError:
            return False
        return True

    def sentence(self, in_python: bool) -> str:
        told = f"{self.condition}, use {self.flags}"
        if in_python:
            told += f" (in Python, {', '.join(f'{n}={v!r}' for n, v in self.given.items())})"
        if self.replaces:
            told += f" in place of the {' and '.join(self.replaces)} that you gave"
        return f"{told}, which {self.outcome}." if self.outcome else f"{told}."


def cure(condition: str, /, sure: bool = False, **options: object) -> Cure:
    """Another way to read the file. A list of names or words is written as a user would type it."""
    typed = {
        name: items(value) if isinstance(value, Iterable) and not isinstance(value, str) else value
        for name, value in options.items()
    }
    return Cure(condition, typed, sure=sure)


def confirm(condition: str = "To confirm it", /, **options: object) -> Cure:
    """The options which say that the present reading is right."""
    return replace(cure(condition, False, **options), confirms=True)


@dataclass(frozen=True, eq=False)
class Doubt:
    """What was found, where, and what can be done about it."""

    finding: str
    cures: tuple[Cure, ...] = ()
    rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    columns: tuple[str, ...] = ()
    contradictions: int = 0
    """How many rows cannot be as they were read. A reading's score is the sum over its doubts."""
    speculative: bool = False
    """Whether it is worth raising only if one of its cures proves to be better."""
    kind: Callable[..., Caution] = READING

    @property
    def text(self) -> Caution:
        """The finding and the cures as sentences, which know their kind of warning."""
        cures = [each.sentence(in_python=n == 0) for n, each in enumerate(self.cures)]
        column = self.columns[0] if self.columns else None
        return self.kind(text=" ".join([self.finding, *cures]), column=column)


class Refusal(InputError):
    """The reader cannot go on. ``doubt`` has the rows, the columns and the cures."""

    doubt: Doubt

    @classmethod
    def of(cls, doubt: Doubt) -> "Refusal":
        refusal = cls(str(doubt.text))
        refusal.doubt = doubt
        return refusal
