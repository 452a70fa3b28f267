"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from jstl_bayes.errors import InputError

if TYPE_CHECKING:
    from jstl_bayes.histories.records import TagHistories

File = Annotated[Path, Argument(help="Tag histories: CSV, TSV, xlsx or MARK .inp.")]
Tags = Annotated[
    int | None, Option(min=1, max=2, help="Digits an occasion, where the file leaves it in doubt.")
]
Groups = Annotated[
    str | None, Option(metavar="A,B", help="Names for a MARK file's frequency columns.")
]
Pool = Annotated[bool, Option("--pool", help="Merge all groups into one.")]
Intervals = Annotated[
    str | None, Option(metavar="1,1.5,..", help="The time from each occasion to the next.")
]
Impossible = Annotated[
    Literal["error", "drop", "fill"] | None,
    Option(help="What to do where a lost tag comes back.  [default: error]"),
]
Read = Annotated[
    list[str] | None,
    Option(metavar="NAME=VALUE", help="Any other option of the reader; see docs/data-formats.md."),
]
Seed = Annotated[int | None, Option(min=0, help="Random seed, for a repeatable result.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def numbers(text: str, option: str) -> list[float]:
    """Parse a comma-separated list of numbers."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{option} takes numbers with commas between them, such as 1,1.5,2, not {text!r}."
        ) from None


def read_data(
    file: Path,
    tags: int | None = None,
    groups: str | None = None,
    pool: bool = False,
    intervals: str | None = None,
    impossible: str | None = None,
    read: list[str] | None = None,
    defaults: dict[str, object] | None = None,
) -> "TagHistories":
    """Read ``file`` as the options above ask. They override ``defaults`` from a specification."""
    from jstl_bayes.formats.options import ReadOptions
    from jstl_bayes.formats.read import read_histories

    chosen: dict[str, Any] = dict(defaults or {})
    for setting in read or []:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--read takes NAME=VALUE, such as period=year, not {setting!r}.")
        chosen[name.strip().replace("-", "_")] = value
    flags = {
        "tags": tags,
        "groups": groups,
        "pool": pool or None,
        "intervals": None if intervals is None else numbers(intervals, "--intervals"),
        "impossible": impossible,
    }
    chosen |= {name: value for name, value in flags.items() if value is not None}
    ReadOptions.parse(chosen)  # A key such as "source" would otherwise clash with an argument.
    return read_histories(file, **chosen)
