"""The files that MARK runs, and RMark writes: a design, the histories, and then a model."""

import re
from dataclasses import replace

from jstl_bayes.formats.cells.headless import read_headless
from jstl_bayes.formats.cells.table import Cells
from jstl_bayes.formats.reading import Reading

RUN_FILE = re.compile(r"(?:^|;)\s*proc\s+chmatrix\b", re.IGNORECASE | re.MULTILINE)
STATEMENT = re.compile(r"\b(proc|time\s+interval|icovariates|strata)\b([^;]*);", re.IGNORECASE)
MODEL = re.compile(r"\bproc\s+(estimate|stop)\b", re.IGNORECASE)


def read_run_file(content: bytes, reading: Reading) -> Cells:
    """The histories, with the groups, covariates and intervals that the statements give."""
    text = content.decode()
    if model := MODEL.search(text):
        text = text[: model.start()]
        reading.notes.append("This is a file that MARK runs. The model in it was not read.")
    said = [(found[1].lower().split()[0], found[2]) for found in STATEMENT.finditer(text)]
    design = " ".join(rest for name, rest in said if name == "proc").lower()
    sizes = {name: int(size) for name, size in re.findall(r"(\w+)\s*=\s*(\d{1,9})\b", design)}
    lists = {name: tuple(rest.replace("=", " ").split()) for name, rest in said}
    # The line ends stay, so that rows keep their numbers.
    records = STATEMENT.sub(lambda found: re.sub(r"[^\r\n]", "", found[0]), text)
    cells = read_headless(records.encode(), reading)
    if cells is None or cells.headless is None:
        raise reading.error("no histories follow proc chmatrix. Give the file that holds them.")
    digits = len(cells.tables[0].columns[1].levels[0])
    if digits != sizes.get("occasions", digits):
        raise reading.error(
            f"the histories have {digits} digits for {sizes['occasions']} occasions, as those of "
            "known fates and dead recoveries do. Such data cannot be fitted."
        )
    try:
        intervals = tuple(map(float, lists.get("time", ())))
    except ValueError:
        raise reading.error("a time interval is not a number. Correct it.") from None
    labels = cells.headless.group_labels
    count = sizes.get("groups", len(labels))
    unnamed = ("all",) if count == 1 else tuple(str(n + 1) for n in range(count))
    reading.stamp = replace(
        reading.stamp,
        tags=1,
        intervals=intervals,
        groups=labels if len(labels) == count > 1 else unnamed,
        columns=lists.get("icovariates", ()),
    )
    return cells
