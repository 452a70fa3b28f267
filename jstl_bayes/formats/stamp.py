"""The comment line in which a written file keeps what its rows cannot say.

It reads ``jstl-bayes format_version=1 simulated=yes intervals=1|1.5``. Values are
percent-encoded, so the line holds no comma, semicolon or quote, and survives a spreadsheet.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import batched
from urllib.parse import quote, unquote

from jstl_bayes.errors import InputError
from jstl_bayes.histories.design import Label

FORMAT_VERSION = 3
"""Version 2 adds replaced and half-checked tags, and a stamp of several lines.

Version 3 adds resightings, and visits, which zero intervals join. A file is written as the lowest
version that can hold it.
"""
CONTINUED = re.compile(r"\\ \*/\s*/\* ")
OPENING = "jstl-bayes format_version="
INTEGER = re.compile(r"0|-?[1-9][0-9]*")


def label(text: str) -> Label:
    """An occasion's label: a whole number if it is written as one."""
    return int(text) if INTEGER.fullmatch(text) else text


def _join(values: Iterable[object]) -> str:
    return "|".join(quote(str(value), safe="") for value in values)


def _join_labels(labels: Iterable[Label]) -> str:
    """Text that looks like a number has its first character encoded, and so stays text."""
    return "|".join(
        f"%{ord(item[0]):02X}{item[1:]}"
        if isinstance(item, str) and INTEGER.fullmatch(item)
        else _join([item])
        for item in labels
    )


def _split(text: str) -> tuple[str, ...]:
    return tuple(unquote(part) for part in text.split("|"))


@dataclass(frozen=True)
class Stamp:
    """What a file states about itself. An empty field states nothing."""

    version: int = 1
    simulated: bool = False
    tags: int | None = None
    sides_known: bool | None = None
    occasions: tuple[Label, ...] = ()
    intervals: tuple[float, ...] = ()
    groups: tuple[str, ...] = ()
    factors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    ids: bool = False

    def __str__(self) -> str:
        parts = {
            "simulated": "yes" * self.simulated,
            "tags": self.tags,
            "sides_known": {True: "yes", False: "no", None: ""}[self.sides_known],
            "occasions": _join_labels(self.occasions),
            "intervals": _join(repr(float(t)).removesuffix(".0") for t in self.intervals),
            "groups": _join(self.groups),
            **{f"factor.{_join([name])}": _join(each) for name, each in self.factors.items()},
            "columns": _join(self.columns),
            "ids": "yes" * self.ids,
        }
        stated = [f"{name}={value}" for name, value in parts.items() if value]
        return " ".join([f"{OPENING}{self.version}", *stated])

    def as_comments(self, width: int) -> list[str]:
        """The stamp in MARK's comments, on as many lines of this width as it needs."""
        if len(line := f"/* {self} */") <= width:
            return [line]
        continued = replace(self, version=max(self.version, 2))
        pieces = ["".join(piece) for piece in batched(str(continued), width - 7)]
        return [*(f"/* {piece}\\ */" for piece in pieces[:-1]), f"/* {pieces[-1]} */"]

    @classmethod
    def find(cls, text: str, source: str) -> "Stamp":
        """The stamp in the top of a file, or an empty one."""
        found = re.search(OPENING + r'([^,;"\t\r\n*]*)', CONTINUED.sub("", text))
        if not found:
            return cls()
        version, *words = found[1].split() or [""]
        if version not in map(str, range(1, FORMAT_VERSION + 1)):
            raise InputError(
                f"{source} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade jstl-bayes."
            )
        try:
            return cls._from_parts(int(version), dict(word.split("=", 1) for word in words))
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{source}: the line that starts {OPENING!r} is damaged ({error}). Restore it, "
                "or delete it and give what it said as options."
            ) from None

    @classmethod
    def _from_parts(cls, version: int, parts: dict[str, str]) -> "Stamp":
        def many(name: str) -> list[str]:
            return parts.pop(name).split("|") if name in parts else []

        answers = {"yes": True, "no": False, "": None}
        stamp = cls(
            version=version,
            simulated=bool(answers[parts.pop("simulated", "")]),
            tags={"1": 1, "2": 2, "": None}[parts.pop("tags", "")],
            sides_known=answers[parts.pop("sides_known", "")],
            occasions=tuple(
                int(part) if INTEGER.fullmatch(part) else unquote(part)
                for part in many("occasions")
            ),
            intervals=tuple(map(float, many("intervals"))),
            groups=tuple(map(unquote, many("groups"))),
            factors={
                unquote(name.removeprefix("factor.")): _split(parts.pop(name))
                for name in list(parts)
                if name.startswith("factor.")
            },
            columns=tuple(map(unquote, many("columns"))),
            ids=bool(answers[parts.pop("ids", "")]),
        )
        if parts:
            raise ValueError(f"{', '.join(parts)} is not known")
        if any(len(levels) != len(stamp.groups) for levels in stamp.factors.values()):
            raise ValueError("a factor does not have a level for each group")
        return stamp
