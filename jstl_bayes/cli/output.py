"""Printing and saving the results of commands whose results are tables."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jstl_bayes.files import staged, write_table, write_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


def deliver(
    text: str,
    tables: Mapping[str, "pd.DataFrame"],
    values: Mapping[str, Any],
    simulated: bool,
    out: Path | None,
    as_json: bool,
    figures: Mapping[str, Callable[[], Any]] | None = None,
) -> None:
    """Print ``text``, or the tables and values as JSON. Save them all if there is a folder."""
    records = {
        name: json.loads(table.to_json(orient="records", double_precision=15))
        for name, table in tables.items()
    }
    document = {"format_version": FORMAT_VERSION, "simulated": simulated, **records, **values}
    heading = "These data are simulated.\n\n" * simulated
    print(json.dumps(document, allow_nan=False) if as_json else heading + text)
    if out is None:
        return
    with staged(out) as scratch:
        write_text(scratch / "results.json", json.dumps(document, indent=1))
        for name, table in tables.items():
            write_table(scratch / f"{name}.csv", table, simulated=simulated)
        for name, draw in (figures or {}).items():
            draw().savefig(scratch / f"{name}.png", dpi=130)
