"""Options that several commands share."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from jstl_bayes.errors import InputError
from jstl_bayes.files import require_unused

if TYPE_CHECKING:
    from jstl_bayes.formats.options import ReadOptions
    from jstl_bayes.histories.records import TagHistories

File = Annotated[
    Path,
    Argument(
        help="Give the file of tag histories. It may be CSV, TSV, Excel, MARK's .inp, "
        "or R's .rds or .rda."
    ),
]
Tags = Annotated[
    int | None,
    Option(
        min=1,
        max=2,
        help="Say whether each occasion has 1 digit or 2 in a history, if the file "
        "leaves that in doubt.",
    ),
]
Groups = Annotated[
    str | None,
    Option(
        metavar="A,B",
        help="Name the frequency columns of a MARK file, or name the columns of a "
        "table that form the groups.",
    ),
]
Pool = Annotated[bool, Option("--pool", help="Merge all groups into one.")]
Intervals = Annotated[
    str | None,
    Option(
        metavar="1,1.5,..",
        help="Give the time from each occasion to the next. Survival and tag loss are "
        "per unit of that time. In a robust design, join the visits of an occasion with zeros, "
        "as in 0,0,1,0,0.",
    ),
]
Visits = Annotated[
    str | None,
    Option(
        metavar="PERIOD|COLUMN",
        help="Split each occasion of a table of captures into the visits of a robust design: one "
        "for each day, week or month with a capture, or as a column numbers them.",
    ),
]
Resighted = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=WORD",
        help="Say in which rows of a table of captures the animal was seen and not caught, as in "
        "method=antenna. Give several words with commas.",
    ),
]
Impossible = Annotated[
    Literal["error", "drop", "fill", "replace"] | None,
    Option(
        help="Choose what to do where a lost tag comes back: stop with an error, drop "
        "the record, fill in the tag as overlooked, or take it for a replacement.  "
        "[default: error]"
    ),
]
TagColumns = Annotated[
    str | None, Option(metavar="A,B", help="Name the one or two columns that hold tag numbers.")
]
Period = Annotated[
    Literal["day", "week", "month", "year"] | None,
    Option(help="Make an occasion of each calendar period that has a capture."),
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    Option(help="Give the order of day, month and year in the dates."),
]
NoTag = Annotated[
    str | None,
    Option(
        metavar="WORDS", help="List the words that your file uses for a tag that was not there."
    ),
]
Unread = Annotated[
    str | None,
    Option(
        metavar="WORDS",
        help="List the words that your file uses for a tag that was there but was not read.",
    ),
]
Dead = Annotated[
    str | None,
    Option(metavar="WORDS", help="List the words that your file uses for a loss on capture."),
]
Sheet = Annotated[str | None, Option(metavar="A,B", help="Name the sheets of a workbook to read.")]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=VALUE",
        help="Keep only the rows with this value, and repeat this flag for each column. Give "
        "several values with commas, a range as in date=2019..2021-06-30 or occasion=2..6, or "
        "values to leave out as in site!=north.",
    ),
]
Read = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUE",
        help="Set any other option of the reader, and repeat this flag for each. You "
        "seldom need one until a message suggests it. To say which column is "
        "which, use history, freq, id, marked, lost, date, occasion, "
        "occasion_columns, tag_prefix, new_tags, more_tags or tag_present, as in id=animal. "
        "To keep a "
        "column as text, leave it out or give it another name, use keep, ignore "
        "or rename. To say what words among the tag numbers mean, use unchecked "
        "or tag_names, and for other cells use unknown or codes. To turn dates into occasions, "
        "use gap, breaks, unit, century or "
        "time_zone. To leave out rows or occasions, use undated, tagless or "
        "unsampled. To describe the file itself, use occasions, tag_counts, "
        "sides_known, layout, covariates, encoding or decimal.",
    ),
]
Seed = Annotated[
    int | None, Option(min=0, help="Set the random seed, so that the result can be repeated.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def unused_folder(out: Path | None) -> Path | None:
    """Refuse a folder that could not take the results, before any work is done."""
    if out is not None:
        require_unused(out)
    return out


_OUT = "Save the results, with any plots or report, in this new folder."
Out = Annotated[Path | None, Option(metavar="DIR", help=_OUT, callback=unused_folder)]


def numbers(text: str, option: str) -> list[float]:
    """Parse a comma-separated list of numbers."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option} takes numbers with commas between them, such as 1,1.5,2, not {text!r}."
        ) from None


@dataclass(frozen=True)
class ReaderFlags:
    """The flags of every command that reads histories."""

    tags: Tags = None
    groups: Groups = None
    pool: Pool = False
    intervals: Intervals = None
    impossible: Impossible = None
    tag_columns: TagColumns = None
    period: Period = None
    visits: Visits = None
    resighted: Resighted = None
    date_order: DateOrder = None
    no_tag: NoTag = None
    unread: Unread = None
    dead: Dead = None
    sheet: Sheet = None
    where: Where = None
    read: Read = None

    def histories(self, file: Path, defaults: Mapping[str, Any] | None = None) -> "TagHistories":
        """Read ``file`` as the flags ask. They override ``defaults`` from a specification."""
        from jstl_bayes.formats.read import read_as_asked

        return read_as_asked(file, self.options(defaults))

    def options(self, defaults: Mapping[str, Any] | None = None) -> "ReadOptions":
        from jstl_bayes.formats.options import ReadOptions

        return ReadOptions.parse({**(defaults or {}), **self._settings()})

    def _settings(self) -> dict[str, Any]:
        """The reader's options that were given, by a flag of their own or by --read."""
        from jstl_bayes.formats.options import ADDITIVE

        flags = asdict(self) | {
            "pool": self.pool or None,
            "intervals": None if self.intervals is None else numbers(self.intervals, "--intervals"),
            "where": self.where or None,
            "resighted": self.resighted or None,
            "read": None,
        }
        settings: dict[str, Any] = {name: v for name, v in flags.items() if v is not None}
        for setting in self.read or []:
            name, equals, value = setting.partition("=")
            if not equals:
                raise InputError(f"--read takes NAME=VALUE, such as period=year, not {setting!r}.")
            name = name.strip().replace("-", "_")
            if name == "where":
                settings[name] = [*settings.get(name, ()), value]
                continue
            if name in settings and name in ADDITIVE:
                value = f"{settings[name]},{value}"
            elif settings.get(name, value) != value:
                raise InputError(f"The reader's option {name} is given more than once. Keep one.")
            settings[name] = value
        return settings
