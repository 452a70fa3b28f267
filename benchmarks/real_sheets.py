"""``jb.analyse`` on ten real data sets, given only how to read them and the facts of the fieldwork.

    python -m benchmarks.real_sheets FOLDER [--workers N]

FOLDER holds the reference data. It writes benchmarks/results/real_sheets.csv.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import jstl_bayes as jb
from jstl_bayes.files import write_table
from jstl_bayes.parallel import in_order

TURTLE_DAYS = "2,1,1,2,3,1,1,2,2,3,1,5,2,10,1,2,1,4,84,3,93,9,3,1,1,19,1,1,43,210,1,1"
VOLE_NIGHTS = ",1,".join(["0,0,0,0"] * 6)
BEAR_AGES = {"age_classes": 4, "known_age": "age_first_capture", "entry_age": 2}
SHEETS = {  # the file, the reader's options and the facts
    "dippers": ("classic/dipper.inp", {}, {}),
    "turtles": ("classic/turtles.inp", {"intervals": TURTLE_DAYS}, {}),
    "Kenai trout": ("kenai_trout/kenai2018.csv", {"groups": "fl"}, {}),
    "possums": ("known_age/possums_february.csv", {"groups": "sex"}, {}),
    "polar bears": ("known_age/polar_bears.csv", {}, BEAR_AGES),
    "sea lions": ("sea_lions/histories.csv", {}, {}),
    "walleye": ("walleye/walleye.dat", {"impossible": "drop"}, {"recycling": True}),
    "leatherbacks": ("leatherbacks/outLR.csv", {"period": "year"}, {"recycling": True}),
    "voles": ("robust_design/voles.csv", {"intervals": VOLE_NIGHTS}, {}),
    "bats": ("bats/with_antenna.csv", {}, {}),
}


def analysed(folder, name):
    warnings.simplefilter("ignore", jb.JSTLWarning)
    file, options, facts = SHEETS[name]
    data = jb.read_histories(folder / file, **options)
    result = jb.analyse(data, seed=1, workers=1, progressbar=False, **facts)
    figures = {
        f"{figure}_{part}": getattr(result.answer[figure], part, None)
        for figure in ("N", "phi")
        for part in ("estimate", "range_lower", "range_upper")
    }
    return {
        "data": name,
        "records": data.n_records,
        "terms": " + ".join(result.terms) or "none",
        **figures,
        "method": result.settings["method"],
        "converged": result.diagnostics.get("converged"),
        "max_rhat": result.diagnostics["max_rhat"],
        "failed_tests": " ".join(test.name for test in result.checks if test.fails),
        "c_hat": result.c_hat,
        "verdict": result.verdict,
        "warning_kinds": " ".join(dict.fromkeys(result.warning_kinds)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    jobs = [(asked.folder, name) for name in SHEETS]
    table = pd.DataFrame(in_order(analysed, jobs, asked.workers))
    write_table(Path(__file__).parent / "results" / "real_sheets.csv", table, "%.4g")
    print(table.to_string(index=False))
