"""What a cell among tag numbers means, judged against the rest of its column.

A word or a placeholder that passed for a number would join every animal that it stands beside.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.tags import (
    NO_TAG_WORDS,
    UNCHECKED_WORDS,
    UNREAD_WORDS,
    outline,
    sample,
    shape,
)
from jstl_bayes.formats.spelling.words import EXPONENT, MISSING, YES, death_words, folded, plain

EMPTY = -1
GONE = -2
"""The cell says that there was no tag."""
UNREAD = -3
"""The tag was there, and its number was not taken."""
UNCHECKED = -4
WORD = -5
"""An unknown word, which the animals' later captures may yet explain."""

WILDCARDS = "?#*"
UNSURE = re.compile(r"([^?#*]*\w) ?(?:[?*]|\(\?\))")
FILLER = re.compile(r"0{2,}|9{3,}|-\d+|[A-Z]{1,3}(?:0{3,}|9{4,})|[A-Z0-9]*XX+[A-Z0-9]*")
PREFIXED = re.compile(r"([A-Z]{1,3})[ -]([0-9]+)")
PUNCTUATED = re.compile(r"(?![A-Z]{3,} )[A-Z0-9]+(?:[-./_ ][0-9][A-Z0-9]*)+(?<!\.0)(?<![A-Z]{3})")
MANY_NAMES = 5
"""This many cells of letters alone, each as long as a usual number, are numbers too."""


@dataclass(frozen=True)
class Verdict:
    """A cell's tag number, or else its state, and what to tell the user if it is a guess."""

    meaning: str | int
    guess: str = ""


def tag_number(cell: str) -> str:
    """A tag number without the differences of case and spelling that files add."""
    text = plain(cell)
    if "e+" in text and (found := EXPONENT.fullmatch(text)):
        digits = found[1] + (found[2] or "")
        if len(digits) <= int(found[3]):
            raise ValueError(
                "was turned into a number, and digits may have been rounded away. Go back to the "
                "original, and format the column as text."
            )
        return digits[: int(found[3]) + 1]
    if text.startswith("#") and re.fullmatch(r"#[a-z/0]+[!?]", text):
        raise ValueError("is a spreadsheet's error, not a tag number. Correct it.")
    return _closed_up(text.removesuffix(".0").upper())


def _closed_up(number: str) -> str:
    """``K 41`` and ``K-41`` are ``K41``."""
    prefixed = PREFIXED.fullmatch(number)
    return prefixed[1] + prefixed[2] if prefixed else number


class Judge:
    """Judges cells by what the distinct ``cells`` of all the tag columns are like."""

    def __init__(self, cells: Sequence[str], reading: Reading) -> None:
        options = reading.options
        self.cells = cells
        self.names = set(map(folded, options.tag_names))
        self.stated: dict[str, int] = {}
        for said, state in (
            (NO_TAG_WORDS, GONE),
            (MISSING | {"0", "0.0", "."}, EMPTY),
            (UNREAD_WORDS, UNREAD),
            (UNCHECKED_WORDS, UNCHECKED),
            (options.no_tag, GONE),
            (options.unread, UNREAD),
            (options.unchecked, UNCHECKED),
        ):
            self.stated |= dict.fromkeys(set(map(folded, said)) - self.names, state)
        usual = [cell for cell in sample(cells) if folded(cell) not in self.stated]
        self.sample = [cell for cell in usual if any(map(str.isalnum, cell))]
        self.numbered = [cell for cell in self.sample if "9" in shape(plain(cell))]
        outlines = Counter(outline(_closed_up(c.upper())) for c in self.numbered)
        self.usual_outline = max(outlines, key=lambda o: (outlines[o], -len(o)), default="")
        self.wildcards = [
            mark
            for mark in WILDCARDS
            if sum(mark in c for c in self.sample) <= len(self.sample) / 2
        ]

    @cached_property
    def written(self) -> set[str]:
        return set(self.cells)

    @cached_property
    def numbers(self) -> set[str]:
        return {_closed_up(plain(cell).upper()) for cell in self.cells}

    @cached_property
    def shapes(self) -> Counter[str]:
        return Counter(map(shape, self.numbers))

    def meaning(self, cell: str, guesses: dict[str, str]) -> str | int:
        """A cell's number or state. If that is a guess, ``guesses`` gains the reason."""
        number = cell.upper()
        if cell.isalnum():
            ordinary = cell.isascii() and not cell.isalpha()
        elif prefixed := PREFIXED.fullmatch(number):
            ordinary, number = True, prefixed[1] + prefixed[2]
        else:
            ordinary = bool(PUNCTUATED.fullmatch(number))
        if ordinary and not FILLER.fullmatch(number) and cell.lower() not in self.stated:
            return number  # The verdict would be the same, and takes far longer.
        verdict = self.verdict(cell)
        if verdict.guess:
            guesses[cell] = verdict.guess
        return verdict.meaning

    def verdict(self, cell: str) -> Verdict:
        word = folded(cell)
        if word in self.stated:
            return Verdict(self.stated[word])
        number = tag_number(cell)
        if word in self.names:
            return Verdict(number)
        if any(mark in number.removeprefix("#") for mark in self.wildcards):
            return self._with_wildcards(number)
        if not any(map(str.isalnum, number)):
            return Verdict(EMPTY)
        if "9" not in shape(number):
            return self._without_digits(number, cell)
        if FILLER.fullmatch(number) and not self._in_a_series(number):
            stands_for_digits = "X" in number or (number[0] != "-" and number[-1] == "9")
            return Verdict(UNREAD if stands_for_digits else WORD, "word")
        return self._with_remark(number) or Verdict(number)

    def _with_wildcards(self, number: str) -> Verdict:
        unsure = UNSURE.fullmatch(number)
        if unsure and shape(tag_number(unsure[1])) in self.shapes:
            meant = self.verdict(unsure[1]).meaning
            return Verdict(meant, "unsure" if isinstance(meant, str) else "word")
        if unsure and "9" not in shape(number):
            return Verdict(UNCHECKED, "word")
        return Verdict(UNREAD, "word")

    def _without_digits(self, word: str, cell: str) -> Verdict:
        if self._is_a_name(cell):
            return Verdict(word)
        there = word.lower() in YES or word == "PRESENT" or "XX" in word
        return Verdict(UNREAD if there else WORD, "word")

    def _is_a_name(self, cell: str) -> bool:
        """Whether letters alone may be a tag's number, as in colour codes."""
        if len(self.numbered) < len(self.sample) / 4:
            return not self._unlike_the_names(cell)
        mixed = any("A9" in outline(each) and "9A" in outline(each) for each in self.numbered)
        hexadecimal = re.compile(f"[0-9A-F]{{{len(cell)}}}", re.IGNORECASE).fullmatch
        if mixed and hexadecimal(cell) and not death_words(cell):
            return sum(map(bool, map(hexadecimal, self.numbered))) > len(self.numbered) / 4
        as_long = set(map(len, self.numbered)) == {len(cell)}
        return mixed and as_long and self.shapes[shape(cell)] >= MANY_NAMES

    def _unlike_the_names(self, cell: str) -> bool:
        """Whether a cell differs from most in both its length and its case."""
        (length, capitals), count = self.usual_style
        return (
            count >= 0.75 * len(self.sample) and len(cell) != length and cell.isupper() != capitals
        )

    @cached_property
    def usual_style(self) -> tuple[tuple[int, bool], int]:
        styles = Counter((len(cell), cell.isupper()) for cell in self.sample)
        return styles.most_common(1)[0] if styles else ((0, False), -1)

    def _in_a_series(self, number: str) -> bool:
        """Whether a number such as 999 or XX12 has others near it, as a real one would."""
        if "XX" in number:
            stem = number[: number.index("XX") + 2]
            as_digits = shape(number.replace("X", "9"))
            alike = sum(cell.upper().startswith(stem) for cell in self.sample)
            return as_digits not in self.shapes or alike > len(self.sample) / 4
        stem, digits = re.split(r"(?=\d)", number, maxsplit=1)
        if stem == "-":
            return sum(cell.startswith("-") for cell in self.sample) > len(self.sample) / 4
        near = (int(digits[:18]) + step for step in range(-20, 21) if step)
        spellings = (f"{stem}{mark}{n:0{len(digits)}}" for n in near for mark in ("", "-", " "))
        return any(cell in self.written or cell.lower() in self.written for cell in spellings)

    def _with_remark(self, text: str) -> Verdict | None:
        """A number with a remark, as in ``A12 (worn)`` or ``A12 lost``."""
        if outline(text) == self.usual_outline:
            return None
        if text[0] + text[-1] in ("()", "[]") and outline(text[1:-1]) == self.usual_outline:
            return Verdict(GONE, "word")  # The number that a lost tag had.
        parts = re.split(r"[\s(),;:]+|-(?=[A-Z]{3})", text.strip("()"))
        remarks = [part.lower() for part in parts if part.isalpha() and len(part) > 2]
        if any(self.stated.get(remark) == GONE for remark in remarks):
            return Verdict(GONE, "word")
        numbers = [part for part in parts if "9" in shape(part)]
        if not remarks or len(numbers) != 1 or outline(numbers[0]) != self.usual_outline:
            return None
        if parts[0] == numbers[0] and ("(" in text or numbers[0] in self.numbers):
            return Verdict(numbers[0], "unsure")
        return None
