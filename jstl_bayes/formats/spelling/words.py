"""The words for nothing, yes and no, and text made fit for comparison."""

import re
import unicodedata

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014"})
YES = frozenset({"1", "1.0", "yes", "y", "true", "t", "x"})
NO = frozenset({"0", "0.0", "no", "n", "false", "f"})
EXPONENT = re.compile(r"([0-9])(?:[.,]([0-9]+))?e\+?([0-9]{1,3})", re.IGNORECASE)
WHOLE = re.compile(r"[-+]?[0-9]{1,13}(\.0*)?")
DEAD = re.compile(
    r"dead|died|death|deceased|mort|mortality|killed|harvested|euthan[ai][sz]ed|carcass|culled"
    r"|sacrificed|drowned|doa|mort[aeo]|muert[aeo]"
)


def plain(cell: str) -> str:
    """A cell in lower case, with ordinary digits, spaces and minus signs."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return cell.lower()


def key(text: str) -> str:
    """A text's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", plain(text))


def natural(text: str) -> list[tuple[int, str]]:
    """A sort key that puts ``site 2`` before ``site 10``."""
    return [
        (int(part), part) if part.isdecimal() else (-1, part)
        for part in re.split(r"([0-9]{1,18})", text)
    ]


def folded(cell: str) -> str:
    """A cell as it is compared with the words that an option lists."""
    return plain(cell).replace(",", "")


def is_missing(cell: str) -> bool:
    return plain(cell) in MISSING


def is_yes_or_no(cell: str) -> bool:
    text = plain(cell)
    return text in YES or text in NO or text in MISSING


def death_words(cell: str) -> list[str]:
    """The words in a cell that speak of death."""
    text = plain(cell)
    return list(filter(DEAD.fullmatch, re.findall("[a-z]+", text))) if DEAD.search(text) else []
