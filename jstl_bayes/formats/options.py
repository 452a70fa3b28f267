"""The reader's options, whether they come from Python, the command line or a specification."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from jstl_bayes.errors import InputError

FLAGS = ("tags", "groups", "intervals", "impossible", "where", "visits", "resighted")
ADDITIVE = (
    "ignore",
    "keep",
    "rename",
    "no_tag",
    "unread",
    "unchecked",
    "tag_names",
    "dead",
    "tag_present",
    "more_tags",
    "unknown",
    "where",
)
"""Lists that may be given in parts, since several messages may each suggest one."""
PERIODS = ("day", "week", "month", "year")


def flags(options: Mapping[str, object]) -> str:
    """How to set options on the command line, quoted so that they can be pasted."""
    return " ".join(
        _flag(name, each)
        for name, value in options.items()
        for each in (value if isinstance(value, list) else [value])
    )


def _flag(name: str, value: object) -> str:
    if name == "pool":
        return "--pool"
    if name in FLAGS:
        return f"--{name} {_quoted(str(value))}"
    return f"--read {_quoted(f'{name}={value}')}"


def flag_of_fit(name: str, value: str) -> str:
    """A flag of ``jstl fit`` that is no option of the reader's."""
    return f"--{name} {_quoted(value)}"


@dataclass(frozen=True)
class Condition:
    """One test of the option ``where``. Each value is a cell, or a range such as ``2001..2005``."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def __str__(self) -> str:
        return f"{self.column}{'!' * self.negated}={','.join(self.values)}"


def option(name: str, value: object) -> str:
    """How to set an option, on the command line and in Python, for a message."""
    return f"{_flag(name, value)} (in Python, {name}={value!r})"


def items(names: Iterable[object]) -> str:
    """Headings or words as the value of an option. They are matched without their commas."""
    return ",".join(str(name).replace(",", "") for name in names)


def _quoted(text: str) -> str:
    """Double quotes, which every shell takes, unless the text needs stronger ones."""
    if shlex.quote(text) == text or re.search(r'["$`!\\%]', text):
        return shlex.quote(text)
    return f'"{text}"'


def _names(value: Any) -> tuple[str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = str(value).split(",")
    names = tuple(str(name).strip() for name in value)
    if not all(names):
        raise ValueError("names with commas between them")
    return names


def _pairs(value: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        return tuple((str(old), str(new)) for old, new in value.items())
    pairs = [text.rpartition(":") for text in _names(value)]
    if not all(old and new for old, _, new in pairs):
        raise ValueError("pairs of an old and a new name, such as age:age_class")
    return tuple((old.strip(), new.strip()) for old, _, new in pairs)


def _conditions(value: Any) -> tuple[Condition, ...]:
    if isinstance(value, Mapping):
        value = [
            f"{name}={items(each) if isinstance(each, list | tuple) else each}"
            for name, each in value.items()
        ]
    conditions = []
    for text in value if isinstance(value, list | tuple) else [value]:
        found = re.fullmatch(r"(.+?)(!?)==?(.+)", str(text))
        if not found:
            raise ValueError("a column and its values, as in species=vole or year=2001..2005")
        conditions.append(Condition(found[1].strip(), _names(found[3]), bool(found[2])))
    return tuple(conditions)


def _visits(value: Any) -> str:
    """A calendar period, or else the name of a column."""
    if not isinstance(value, str) or not re.search(r"[^\W\d]", value):
        raise ValueError("day, week, month or a column's name (for histories, use zero intervals)")
    period = "day" if value.lower() == "date" else value.lower()
    return period if period in PERIODS else value


def _codes(value: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(value, Mapping):
        value = [f"{code}:{meaning}" for code, meaning in value.items()]
    pairs = [re.fullmatch(r"([0-9a-z]): ?(seen|unseen|dead)", t.lower()) for t in _names(value)]
    if not all(pairs):
        raise ValueError("a digit or letter with seen, unseen or dead, as in 1:seen,2:dead")
    return tuple((found[1], found[2]) for found in pairs if found)


def _unknown(value: Any) -> tuple[tuple[str, str], ...]:
    try:
        return _pairs(value)
    except ValueError:
        raise ValueError("pairs of a column and a value, such as sex:0") from None


def _numbers(value: Any) -> tuple[float, ...]:
    try:
        return tuple(float(number) for number in _names(value))
    except ValueError:
        raise ValueError("numbers with commas between them, such as 1,1.5,2") from None


def _days(value: Any) -> int:
    if not str(value).isdecimal():
        raise ValueError("a whole number of days")
    return int(value)


def _switch(value: Any) -> bool:
    return _one_of("true", "false", "yes", "no", "1", "0")(value) in ("true", "yes", "1")


def _one_of(*choices: object) -> Callable[[Any], Any]:
    def choose(value: Any) -> object:
        for choice in choices:
            if str(value).lower() == str(choice):
                return choice
        raise ValueError(" or ".join(map(repr, choices)))

    return choose


def _as_typed(value: object) -> object:
    if not isinstance(value, tuple):
        return value
    if isinstance(value[0], Condition):
        return list(map(str, value))
    if isinstance(value[0], float):
        return items(str(number).removesuffix(".0") for number in value)
    return items(":".join(each) if isinstance(each, tuple) else each for each in value)


def _takes(convert: Callable[[Any], Any], default: object = None) -> Any:
    return field(default=default, metadata={"convert": convert})


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of :func:`~jstl_bayes.read_histories`, which describes them."""

    tags: int | None = _takes(_one_of(1, 2))
    groups: tuple[str, ...] = _takes(_names, ())
    pool: bool = _takes(_switch, False)
    intervals: tuple[float, ...] = _takes(_numbers, ())
    impossible: str | None = _takes(_one_of("error", "drop", "fill", "replace"))
    occasions: tuple[str, ...] = _takes(_names, ())
    tag_counts: bool = _takes(_switch, False)
    sides_known: bool | None = _takes(_switch)
    layout: str | None = _takes(_one_of("mark", "cowen"))
    covariates: tuple[str, ...] = _takes(_names, ())
    history: str | None = _takes(str)
    freq: tuple[str, ...] = _takes(_names, ())
    id: str | None = _takes(str)
    marked: str | None = _takes(str)
    lost: str | None = _takes(str)
    date: str | None = _takes(str)
    occasion: str | None = _takes(str)
    tag_columns: tuple[str, ...] = _takes(_names, ())
    occasion_columns: tuple[str, ...] = _takes(_names, ())
    ignore: tuple[str, ...] = _takes(_names, ())
    date_order: str | None = _takes(_one_of("dmy", "mdy", "ymd"))
    period: str | None = _takes(_one_of(*PERIODS))
    gap: int | None = _takes(_days)
    breaks: tuple[str, ...] = _takes(_names, ())
    unit: str | None = _takes(_one_of(*PERIODS))
    encoding: str | None = _takes(str)
    decimal: str | None = _takes(_one_of("point", "comma"))
    sheet: tuple[str, ...] = _takes(_names, ())
    keep: tuple[str, ...] = _takes(_names, ())
    rename: tuple[tuple[str, str], ...] = _takes(_pairs, ())
    new_tags: tuple[str, ...] = _takes(_names, ())
    tag_present: tuple[str, ...] = _takes(_names, ())
    no_tag: tuple[str, ...] = _takes(_names, ())
    unread: tuple[str, ...] = _takes(_names, ())
    unchecked: tuple[str, ...] = _takes(_names, ())
    tag_names: tuple[str, ...] = _takes(_names, ())
    dead: tuple[str, ...] = _takes(_names, ())
    tagless: str | None = _takes(_one_of("error", "drop"))
    undated: str | None = _takes(_one_of("error", "drop", "above"))
    century: int | None = _takes(_one_of(1800, 1900, 2000))
    unsampled: tuple[str, ...] = _takes(_names, ())
    where: tuple[Condition, ...] = _takes(_conditions, ())
    tag_prefix: tuple[str, ...] = _takes(_names, ())
    more_tags: tuple[str, ...] = _takes(_names, ())
    unknown: tuple[tuple[str, str], ...] = _takes(_unknown, ())
    codes: tuple[tuple[str, str], ...] = _takes(_codes, ())
    time_zone: str | None = _takes(str)
    visits: str | None = _takes(_visits)
    resighted: tuple[Condition, ...] = _takes(_conditions, ())

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> "ReadOptions":
        """Check and convert options, which may all be text. ``None`` stands for the default."""
        known = {item.name: item.metadata["convert"] for item in fields(cls)}
        values = {}
        for name, value in given.items():
            if name not in known:
                raise InputError(
                    f"The reader has no option {name!r}. Its options are: {', '.join(known)}."
                )
            if value is not None:
                try:
                    values[name] = known[name](value)
                except ValueError as error:
                    raise InputError(f"The option {name} takes {error}, not {value!r}.") from None
        return cls(**values)

    def has(self, name: str) -> bool:
        """Whether an option was given."""
        return bool(getattr(self, name) != getattr(ReadOptions, name))

    def given(self) -> dict[str, object]:
        """The options that were given, written as a user would, so that they parse the same."""
        names = (item.name for item in fields(self) if self.has(item.name))
        return {name: _as_typed(getattr(self, name)) for name in names}

    def amended(self, changes: Mapping[str, object]) -> "ReadOptions":
        """These options with more. Lists that come in parts grow, and ``None`` takes one away."""
        new = self.parse(changes)
        values = {name: getattr(new, name) for name in changes}
        for name in values.keys() & ADDITIVE:
            values[name] = tuple(dict.fromkeys(getattr(self, name) + values[name]))
        return replace(self, **values)

    @property
    def all_marked(self) -> bool:
        """Whether ``marked`` says that every animal has a permanent mark, and names no column."""
        return (self.marked or "").lower() == "all"
