"""What a table's headings say its columns are."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from jstl_bayes.errors import listed
from jstl_bayes.formats.columns.cells import plain
from jstl_bayes.formats.options import option
from jstl_bayes.formats.reading import Reading

# Headings are compared by their letters and digits alone. Earlier spellings are preferred.
SPELLINGS = {
    "history": r"history|ch|(tag|capture|encounter|cap|enc)(history|histories|hist)|histories"
    r"|hist|eh",
    "freq": r"freq|frequency|frequencies|count|counts|n|(n|no|num|number)(of)?(animals|records)",
    "id": r"id|(animal|individual|ind|indiv|record|fish|bird|seal|turtle)(id|no|number)"
    r"|animal|individual|ind|record",
    "group": r"group|groups",
    "recycled_odds": r"recycledodds",
    "marked": r"marked|permanentmark|permanentlymarked|brand|branded|perm"
    r"|(brand|permanentmark)(id|no|number)",
    "lost": r"lostoncapture|lossoncapture|lossesoncapture|removed",
    "date": r"date|(capture|sighting|sample|sampling|survey|encounter|event|obs|observation)date"
    r"|date(ofcapture|captured|caught|seen|time)|timestamp",
    "occasion": r"occasion|occ|session|(capture|sample|sampling)(occasion|session|period)"
    r"|(occasion|session)(id|no|number)|period|survey|season|visit|trip",
}
SEEN = r"seen|detected|detection|caught|captured|observed|sighted|encountered|present"
CALENDAR = ("year", "month", "week", "day", "time")
_TAG = r"(?:(?:ear|flipper|pit|floy|wing)?tag|band|ring|pit|ear|flipper)"
_NUMBER = r"(?:id|no|nr|num|number|code)?"
TAG_SPELLINGS = [
    re.compile(rf"{side}{_TAG}{_NUMBER}|{_TAG}{_NUMBER}{side}{_NUMBER}|{word}{_NUMBER}")
    for side, word in (("(?:left|l|first|1|a)", "left"), ("(?:right|r|second|2|b)", "right"))
]
LONE_TAG = re.compile(rf"(?!ear$|flipper$){_TAG}{_NUMBER}|n?tags|numberoftags|tagcount")
SIDES = {"left": 0, "l": 0, "a": 0, "right": 1, "r": 1, "b": 1}
MONTH = re.compile(
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?"
)


def key(heading: str) -> str:
    """A heading's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", plain(heading))


def words(heading: str) -> list[str]:
    """A heading's runs of letters and of digits."""
    text = re.sub(r"(?<=tag)(?=[ablr])|(?<=[lrt])(?=tag)", " ", plain(heading))
    return re.findall(r"[^\W\d_]+|[0-9]{1,18}", text)


def numbered_families(names: Sequence[str], among: Sequence[int]) -> list[list[int]]:
    """Sets of columns whose headings differ only in a number, a month or a side: t1, t2, t3."""
    families = defaultdict(list)
    for position in among:
        shape = [
            "#" if word.isdecimal() or MONTH.fullmatch(word) else "|" if word in SIDES else word
            for word in words(names[position])
        ]
        if "#" in shape:
            families[tuple(shape)].append(position)
    return [family for family in families.values() if len(family) > 1]


@dataclass
class Roles:
    """The positions of the columns that have a meaning, and of the rest."""

    named: dict[str, list[int]] = field(default_factory=dict)
    others: list[int] = field(default_factory=list)

    @property
    def row_a_capture(self) -> bool:
        when = "date" in self.named or "occasion" in self.named
        who = any(role in self.named for role in ("tag_columns", "id", "marked"))
        return when and who and not {"history", "occasion_columns"} & set(self.named)

    def release(self, *roles: str) -> None:
        """Make ordinary columns of those whose roles mean nothing in this layout."""
        for role in roles:
            self.others = sorted(self.others + self.named.pop(role, []))


def locate(names: Sequence[str], wanted: Sequence[str], reading: Reading) -> list[int]:
    """The positions of the columns that an option names. ``a:b`` is a range of them."""
    keys = [key(name) for name in names]

    def position(name: str) -> int:
        if name in names:
            return names.index(name)
        if key(name) not in keys:
            raise reading.error(f"there is no column {name!r}. Choose from: {listed(names, 30)}.")
        return keys.index(key(name))

    positions: list[int] = []
    for name in wanted:
        if ":" in name and key(name) not in keys:
            first, last = map(position, name.split(":", 1))
            step = 1 if first <= last else -1
            positions += range(first, last + step, step)
        else:
            positions.append(position(name))
    return positions


def find_roles(names: Sequence[str], reading: Reading, strict: bool = True) -> Roles:
    """Give columns their roles: first as the options say, then by their headings.

    Where two headings claim a role, that is an error if ``strict``.
    """
    named: dict[str, list[int]] = {}
    for role in (*SPELLINGS, "tag_columns", "occasion_columns", "ignore"):
        if wanted := getattr(reading.options, role, None):
            wanted = [wanted] if isinstance(wanted, str) else wanted
            named[role] = locate(names, wanted, reading)
    taken = {position for positions in named.values() for position in positions}
    free = {i: key(name) for i, name in enumerate(names) if i not in taken}
    plain_columns = [i for i in free if names[i] in reading.stamp.columns]
    free = {i: text for i, text in free.items() if i not in plain_columns}

    def claim(role: str, pattern: str | re.Pattern[str], usual: str = "") -> list[int]:
        found = [i for i, text in free.items() if re.fullmatch(pattern, text)]
        found = [i for i in found if free[i] == usual] or found
        if len(found) > 1 and strict:
            cure = f"Keep one, and name the others with {option('ignore', names[found[1]])}."
            raise reading.error(
                f"{listed(repr(names[i]) for i in found)} could each be the {role} column. {cure}"
            )
        for i in found[:1]:
            del free[i]
        return found[:1]

    for role, pattern in SPELLINGS.items():
        idle = role in ("date", "occasion") and "history" in named
        if role not in named and not idle and (found := claim(role, pattern, key(role))):
            named[role] = found
    if "history" not in named:
        if not {"date", "occasion"} & set(named):
            for unit in CALENDAR:
                if found := claim("occasion", unit):
                    named["occasion"] = found
                    break
        if "tag_columns" not in named and {"date", "occasion"} & set(named):
            tags = [i for pattern in TAG_SPELLINGS for i in claim("tag", pattern)]
            if tags := (claim("tag", LONE_TAG) if len(tags) < 2 else []) + tags:
                named["tag_columns"] = tags
        if {"date", "occasion"} & set(named) and (found := claim("seen", SEEN)):
            named["seen"] = found
    named.pop("ignore", None)
    return Roles(named, sorted([*free, *plain_columns]))
