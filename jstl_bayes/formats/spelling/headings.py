"""What a table's headings, and the options that name them, say its columns are."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from jstl_bayes.errors import listed
from jstl_bayes.formats.doubt import cure
from jstl_bayes.formats.options import PERIODS
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.dates import MONTH
from jstl_bayes.formats.spelling.words import key, plain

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
_WHEN = [(role, SPELLINGS[role]) for role in ("date", "occasion")]
SEEN = r"seen|detected|detection|caught|captured|observed|sighted|encountered|present"
CALENDAR = ("year", "month", "week", "day", "time")
_TAG = r"(?:(?:ear|flipper|pit|floy|wing)?tag|band|ring|pit|ear|flipper)"
_NUMBER = r"(?:id|no|nr|num|number|code)?"
TAG_SPELLINGS = [
    re.compile(rf"{side}{_TAG}{_NUMBER}|{_TAG}{_NUMBER}{side}{_NUMBER}|{word}{_NUMBER}")
    for side, word in (("(?:left|l|first|1|a)", "left"), ("(?:right|r|second|2|b)", "right"))
]
LONE_TAG = re.compile(rf"(?!ear$|flipper$){_TAG}{_NUMBER}|n?tags|numberoftags|tagcount")
COLUMN_OPTIONS = (
    *SPELLINGS,
    "tag_columns",
    "new_tags",
    "more_tags",
    "tag_present",
    "occasion_columns",
    "visits",
)
HINT = re.compile(r"\s*([(\[][^()\[\]]*[)\]]|\b(?:d+|m+|y{2,4})\W(?:d+|m+)\W(?:d+|y{2,4}))$")
TAG_WORD = r"\w*tags?|tag(?!g)\w+|bands?|rings?|pit|floy|(micro)?chip"
LOSS_WORD = r"lost|loss|missing|absent|shed|gone"
PRESENCE_WORD = rf"{LOSS_WORD}|presen\w+|retain\w*|intact|seen|read"
FATE_WORD = (
    r"fate|status|condition|outcome|result|disposition|state|alive|dead|died|death|mortality"
)
ORDINALS = {"1": 0, "first": 0, "2": 1, "second": 1}
SIDES = {"left": 0, "l": 0, "a": 0, "right": 1, "r": 1, "b": 1}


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


def locate(names: Sequence[str], wanted: Sequence[str], reading: Reading) -> list[int]:
    """The positions of the columns that an option names. ``a:b`` is a range of them."""
    keys = [key(name) for name in names]

    def position(name: str) -> int:
        if name in names:
            return list(names).index(name)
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


def spaced_words(heading: str) -> list[str]:
    """A heading's words, taking a capital to start one, as in ``AgeYears``."""
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading))


def has_word(heading: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in spaced_words(heading))


def side_of(heading: str) -> int | None:
    """Which of the two tags a heading names by a word such as left, L or 1, if just one."""
    parts = spaced_words(heading)
    lettered = {SIDES[word] for word in parts if word in SIDES}
    found = lettered or {ORDINALS[word] for word in parts if word in ORDINALS}
    return found.pop() if len(found) == 1 else None


def hinted_order(heading: str) -> str | None:
    """The order of day, month and year that a heading such as ``Date (dd/mm/yy)`` states."""
    found = re.search(r"(?<![a-z])(d+|m+|y+)\W?(d+|m+)\W?(d+|y+)(?![a-z])", plain(heading))
    order = "".join(part[0] for part in found.groups()) if found else ""
    return order if order in ("dmy", "mdy", "ymd") else None


@dataclass
class Claims:
    """The positions of the columns that have a role, by role, and of the rest."""

    named: dict[str, list[int]] = field(default_factory=dict)
    others: list[int] = field(default_factory=list)

    def has(self, *roles: str) -> bool:
        """Whether any of these roles is filled."""
        return any(role in self.named for role in roles)

    @property
    def row_a_capture(self) -> bool:
        who = self.has("tag_columns", "id", "marked")
        return who and self.has("date", "occasion") and not self.has("history", "occasion_columns")

    def give(self, role: str, positions: Sequence[int]) -> None:
        self.named[role] = list(positions)
        self.others = [i for i in self.others if i not in positions]

    def release(self, *roles: str) -> None:
        """Make ordinary columns of those whose roles mean nothing in this layout."""
        for role in roles:
            self.others = sorted({*self.others, *self.named.pop(role, [])})


def claim_by_heading(
    names: Sequence[str], reading: Reading, strict: bool = True, **known: int
) -> Claims:
    """Give columns their roles: first as the options say, then by their headings.

    Where two headings claim a role, that is an error if ``strict``. ``known`` gives the positions
    of columns whose values have already shown their roles.
    """
    claims = _claim_by_option(names, reading)
    for role, position in known.items():
        claims.give(role, [position])
    plain_columns = kept_columns(names, reading)

    def claim(role: str, pattern: str | re.Pattern[str], hinted: bool = False) -> list[int]:
        free = [i for i in claims.others if i not in plain_columns]
        keys = {i: key(HINT.sub("", plain(names[i])) if hinted else names[i]) for i in free}
        found = [i for i in free if re.fullmatch(pattern, keys[i])]
        found = [i for i in found if keys[i] == key(role) != "tag"] or found
        if len(found) > 1 and strict:
            raise _rival_headings(role, [names[i] for i in found], reading)
        claims.others = [i for i in claims.others if i not in found[:1]]
        return found[:1]

    def fill(role: str, pattern: str, hinted: bool = False) -> None:
        if role not in claims.named and (found := claim(role, pattern, hinted)):
            claims.named[role] = found

    for role, pattern in SPELLINGS.items():
        if role not in ("date", "occasion") or not claims.has("history"):
            fill(role, pattern)
    if claims.has("history"):
        return claims
    # A heading is tried without its hint, as in "Date (dd/mm/yy)", only if nothing else will do.
    for hinted in (False, True):
        for role, pattern in (*_WHEN, *(("occasion", unit) for unit in CALENDAR)):
            if not claims.has("date", "occasion"):
                fill(role, pattern, hinted)
        if claims.has("date", "occasion") and not claims.has("tag_columns"):
            tags = [i for pattern in TAG_SPELLINGS for i in claim("tag", pattern, hinted)]
            if tags := (claim("tag", LONE_TAG, hinted) if len(tags) < 2 else []) + tags:
                claims.named["tag_columns"] = tags
    if claims.has("date", "occasion"):
        fill("seen", SEEN)
    if not claims.row_a_capture:
        fill("id", SPELLINGS["id"], hinted=True)
    if not claims.row_a_capture:
        fill("history", SPELLINGS["history"], hinted=True)
    return claims


def _rival_headings(role: str, names: list[str], reading: Reading) -> Exception:
    cures = [
        cure(f"If it is {name!r}", keep=[other for other in names if other != name])
        for name in names[:3]
    ]
    if role == "occasion":
        visits = [name for name in names if key(name) == "visit"]
        cures[:0] = [cure(f"If {name!r} numbers the visits", visits=name) for name in visits]
    if role == "tag":
        pit = max(names, key=lambda name: has_word(name, "pit"))
        other = next(name for name in names if name != pit)
        both = [name for name in names if name in (pit, other)]
        cures = [
            cure("If they are an animal's two tags", sure=len(names) == 2, tag_columns=both),
            cure(f"If {pit!r} is never lost", tag_columns=[other], marked=pit),
        ]
    return reading.error(
        f"{listed(map(repr, names))} could each be the {role} column.", *cures, columns=names
    )


def _claim_by_option(names: Sequence[str], reading: Reading) -> Claims:
    claims = Claims(others=list(range(len(names))))
    for role in (*COLUMN_OPTIONS, "ignore"):
        wanted = getattr(reading.options, role, None)
        if role == "marked" and reading.options.all_marked and "all" not in map(key, names):
            continue
        if role == "visits" and wanted in PERIODS:
            continue
        if isinstance(wanted, str):
            wanted = [wanted]
        if wanted and reading.sheets:  # Each sheet may have its own headings.
            wanted = [name for name in wanted if ":" in name or key(name) in map(key, names)]
        if wanted:
            claims.give(role, list(dict.fromkeys(locate(names, wanted, reading))))
    return claims


def kept_columns(names: Sequence[str], reading: Reading) -> set[int]:
    """The columns that are to have no role, whatever they look like."""
    kept = set(map(key, reading.options.keep))
    return {i for i, name in enumerate(names) if key(name) in kept or name in reading.stamp.columns}


def renamed(names: Sequence[str], reading: Reading) -> list[str]:
    """Headings as the option ``rename`` has them."""
    new_names = {key(old): new for old, new in reading.options.rename}
    return [new_names.get(key(name), name) for name in names] if new_names else list(names)


def checked_renaming(names: Sequence[str], reading: Reading) -> list[str]:
    """:func:`renamed`, unless two columns would then share a name."""
    new_names = renamed(names, reading)
    if shared := [name for name, times in Counter(new_names).items() if times > 1]:
        raise reading.error(
            f"rename would give two columns the name {shared[0]!r}. Choose another."
        )
    return new_names
