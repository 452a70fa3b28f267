"""Which of the columns after a history are frequencies, group indicators or covariates."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from jstl_bayes.arrays import Ints
from jstl_bayes.errors import listed
from jstl_bayes.formats.cells.table import Column, Headless
from jstl_bayes.formats.doubt import confirm, counted, cure
from jstl_bayes.formats.reading import Reading
from jstl_bayes.formats.spelling.words import WHOLE
from jstl_bayes.histories.design import MAX_GROUPS


@dataclass(frozen=True)
class Plan:
    """The columns by their meaning. ``group`` is set where indicators give each row's group."""

    counts: list[Column]
    groups: tuple[str, ...]
    covariates: dict[str, Column]
    group: Ints | None = None


def whole_numbers(columns: list[Column]) -> Ints:
    """The leading columns that hold only whole numbers, as (column, row)."""
    whole = takewhile(lambda column: all(map(WHOLE.fullmatch, column.levels)), columns)
    arrays = [np.array([int(float(cell)) for cell in c.levels])[c.index] for c in whole]
    return np.array(arrays, dtype=np.int64).reshape(len(arrays), len(columns[0].index))


def divide_columns(
    history: Column, columns: list[Column], headless: Headless, reading: Reading
) -> Plan:
    """Follow the options, or else the evidence. Where that leaves a real choice, ask."""
    options, stamp = reading.options, reading.stamp
    names = options.groups or stamp.groups or headless.group_labels
    covariates = options.covariates or stamp.columns
    if (
        not columns
        or _is_text(columns[0])
        or (len(covariates) == len(columns) and not headless.terminated)
    ):
        return _without_frequencies(columns, reading)
    if not headless.terminated and not names and not covariates:
        _doubt_codes(history, columns, reading)
    numbers = whole_numbers(columns)
    indicated = _indicator_count(numbers)
    free = len(columns) - len(covariates)
    if options.layout == "cowen" or (
        indicated
        and options.layout is None
        and not stamp.groups
        and not headless.group_labels
        and not options.covariates
        and (len(names) == indicated > 1 or (not names and np.abs(numbers[0]).max() > 1))
    ):
        return _cowen(columns, numbers, indicated, names, covariates, reading)
    likely, sure = _frequency_count(history, numbers, len(columns))
    if stamp.groups:
        count = len(stamp.groups)
    elif names or covariates:
        count = len(names) or free
    elif options.layout == "mark" and (likely is None or indicated):
        count = max(len(numbers), 1)
    elif likely is None:
        raise reading.error(
            f"the {len(columns)} columns after the history may be a frequency for each group, or "
            "one frequency and covariates. Name the frequency columns.",
            cure(f"If there are {len(numbers)}", groups=_letters(len(numbers))),
            cure("If there is only one", groups="all"),
        )
    else:
        count = likely
        if not sure:
            reading.doubt(
                f"The {counted(count, 'column')} after the history had to be judged from the "
                "values to be the frequencies.",
                confirm("To confirm it by naming a group for each", groups=_letters(count)),
            )
    if not 1 <= count <= free or (names and len(names) != count) or (covariates and count != free):
        raise reading.error(
            f"there are {counted(len(columns), 'column')} after the history, which does not fit "
            f"{counted(len(names), 'group')} and {counted(len(covariates), 'covariate')}. "
            "Give one name a column, in the options groups and then covariates."
        )
    if not stamp.groups and likely and count != likely:
        _contradict(count, likely, numbers, columns[0].rows, reading)
    elif not (stamp.groups or covariates or options.layout) and indicated and count + indicated > 2:
        reading.doubt(
            "The columns were read in MARK's layout, but look like Cowen's layout: one count, then "
            "0/1 group indicators.",
            cure("If they are", layout="cowen"),
            confirm("If not", layout="mark"),
        )
    reading.limit(count, MAX_GROUPS, "groups", "Merge groups.")
    rest = len(columns) - count
    reading.notes.append(
        f"MARK's layout: a history, then {counted(count, 'frequency column')}"
        f"{' (one a group)' * (count > 1)}{f' and {counted(rest, "covariate")}' * (rest > 0)}."
    )
    return Plan(columns[:count], names or _numbered(count), _named(columns[count:], covariates))


def _is_text(column: Column) -> bool:
    """Whether most rows hold a word. A few would be slips among frequencies."""
    return bool(column.where(lambda cell: cell[:1].isalpha()).mean() > 0.5)


def _without_frequencies(columns: list[Column], reading: Reading) -> Plan:
    names = reading.options.covariates
    if not names and len(reading.options.groups) == len(columns):
        names = reading.options.groups
    if len(names) not in (0, len(columns)):
        raise reading.error(
            f"there are {counted(len(columns), 'column')} after the history, and the option "
            f"covariates names {len(names)}. Give one name a column."
        )
    reading.notes.append("A history a line, with no frequency: each is one record.")
    covariates = _named(columns, names)
    counts = [name for name, c in covariates.items() if all(map(WHOLE.fullmatch, c.levels))]
    if counts and not names:
        reading.doubt(
            f"Each line is one record. If {counts[0]!r} counts animals, add a row of headings, "
            "such as history sex freq.",
            confirm("If not, to name the columns", covariates=_letters(len(columns))),
            columns=counts[:1],
        )
    return Plan([], ("all",), covariates)


def _doubt_codes(history: Column, columns: list[Column], reading: Reading) -> None:
    """A group written as 1 or 2 looks like a frequency, except that equal lines are not summed."""
    levels = set(columns[0].levels)
    if len(columns) > 1 or len(levels) < 2 or not levels <= set("0123"):
        return
    lines = history.index.astype(np.int64) * len(levels) + columns[0].index
    if len(np.unique(lines)) < 0.8 * len(lines):
        reading.doubt(
            f"The column after the history holds only {listed(sorted(levels))}, and was read as "
            "frequencies.",
            cure("If it is a code for a group", covariates="code"),
            confirm("If not", groups="all"),
        )


def _letters(count: int) -> str:
    """Names to suggest for this many columns."""
    return ",".join("abcdefghijklmnopqrstuvwxyz"[n % 26] * (n // 26 + 1) for n in range(count))


def _numbered(count: int) -> tuple[str, ...]:
    return ("all",) if count == 1 else tuple(str(n + 1) for n in range(count))


def _named(columns: list[Column], names: tuple[str, ...]) -> dict[str, Column]:
    names = names or tuple(f"covariate{n + 1}" for n in range(len(columns)))
    return dict(zip(names, columns, strict=True))


def _indicator_count(numbers: Ints) -> int:
    """How many columns after the first are 0 or 1, with exactly one 1 in every row."""
    total = np.zeros(numbers.shape[1], dtype=np.int64)
    for count, column in enumerate(numbers[1:], 1):
        total += column
        if column.min() < 0 or total.max() > 1:
            break
        if total.all():
            # Frequencies a group would leave the first column empty wherever another is not.
            return count if numbers[0].astype(bool).mean() > 0.5 or count == 1 else 0
    return 0


def _frequency_count(history: Column, numbers: Ints, width: int) -> tuple[int | None, bool]:
    """How many columns look like frequencies, if that can be told, and whether it is plain."""
    if len(numbers) <= 1:
        return 1, True
    rows = numbers.shape[1]
    summarised = len(history.levels) == rows
    filled = np.cumsum(numbers != 0, axis=0, dtype=np.int16)
    if len(numbers) == width and filled[-1].max() == 1 and not numbers[0].all():
        return width, True  # Each row has its animals in one column.
    for count in range(1, len(numbers) + 1):
        if (filled[count - 1] == 1).all() and np.abs(numbers[:count]).max() == 1:
            if len(numbers) == count or not summarised or rows >= 10:
                return count, True  # A row an animal, so the rest describe it.
            return None, False
    if len(numbers) == width:
        if width == 2 and (numbers[1] != 0)[numbers[0] == 0].any():
            return 2, True
        if summarised and np.abs(numbers).max(axis=1).min() > 1:
            return width, False
    return None, False


def _contradict(count: int, likely: int, numbers: Ints, rows: Ints, reading: Reading) -> None:
    """The options name another number of frequency columns than the values suggest."""
    if count < likely and (dropped := ~numbers[:count].any(axis=0) & numbers[:likely].any(0)).any():
        raise reading.error(
            f"with {counted(count, 'frequency column')} these rows have no animals, and there "
            f"seem to be {likely} such columns. The option pool merges groups that are named.",
            cure("To name them all", groups=_letters(likely)),
            rows=rows[dropped],
        )
    if count > likely:
        reading.doubt(
            f"{count} columns were read as frequencies, as asked, but only {likely} looked like "
            "it. Check that no covariate was counted as animals."
        )


def _cowen(
    columns: list[Column],
    numbers: Ints,
    count: int,
    names: tuple[str, ...],
    covariates: tuple[str, ...],
    reading: Reading,
) -> Plan:
    if not count:
        raise reading.error(
            "Cowen's layout has one count and then 0/1 group indicators, with exactly one 1 in "
            "each row, and these columns are not like that. Correct them, or leave out layout."
        )
    while count + 1 < len(numbers) and not numbers[count + 1].any():
        count += 1
    rest = columns[count + 1 :]
    if len(names) not in (0, count) or len(covariates) not in (0, len(rest)):
        raise reading.error(
            f"there are {counted(count, 'group indicator')} and {counted(len(rest), 'covariate')}."
            " Give one name for each in the options groups and covariates."
        )
    told = counted(count, "group indicator")
    reading.notes.append(f"Cowen's layout: a history, one count, then {told}.")
    if reading.options.layout is None:
        reading.doubt(
            "The file was read in Cowen's layout (one count, then 0/1 group indicators), and not "
            "in MARK's (a frequency a group).",
            confirm(layout="cowen"),
            cure("For MARK's", layout="mark"),
        )
    group = np.argmax(numbers[1 : count + 1], axis=0)
    return Plan(columns[:1], names or _numbered(count), _named(rest, covariates), group)
