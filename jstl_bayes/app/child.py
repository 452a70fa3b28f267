"""The process of one analysis: ``python -m jstl_bayes.app.child analyse FILE ...``.

It runs that command, and then leaves what the page shows in the folder above its own. It ends
when its standard input is closed, so that it cannot outlive the app.
"""

import json
import os
import runpy
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from jstl_bayes.errors import InputError
from jstl_bayes.files import write_text
from jstl_bayes.progress import REDRAW, open_jobs, progress

SAVED, JOBS, ANSWER = "saved", "jobs.json", "answer.json"
PATIENCE = 3.0  # seconds for which a process that was asked to end is waited for


def end_processes(processes: list[psutil.Process]) -> None:
    """Ask first, so that the workers' tracker can remove their semaphores."""
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                end(process)
        processes = psutil.wait_procs(processes, PATIENCE)[1]


def _end_with_the_app(pipe: int) -> None:
    os.read(pipe, 1)
    end_processes(psutil.Process().children(recursive=True))
    os._exit(1)


def _tell_jobs(path: Path) -> None:
    while True:
        jobs = [vars(job) for job in open_jobs()]
        with suppress(InputError):  # Windows cannot replace a file while it is being read.
            write_text(path, json.dumps(jobs))
        time.sleep(2 * REDRAW)


def _write_answer(folder: Path) -> None:
    from jstl_bayes.analysis.analyse import Analysed
    from jstl_bayes.model.description import data_line
    from jstl_bayes.report.page.page_figures import any_letters, as_image, main_plots
    from jstl_bayes.report.words.findings import answer_table, findings, models_table
    from jstl_bayes.storage.saved_fit import load_fit

    result = load_fit(folder / SAVED)
    assert isinstance(result, Analysed)
    with any_letters():
        images = [as_image(ax) for drawn in main_plots(result).values() for ax in drawn]
    answer = {
        "data_line": data_line(result.model),
        "is_bayesian": result.posterior is not None,
        "table": answer_table(result),
        "verdict": result.verdict,
        "findings": findings(result),
        "models": models_table(result),
        "warnings": result.warnings,
        "notes": result.notes,
        "images": images,
    }
    write_text(folder / ANSWER, json.dumps(answer))


def main() -> None:
    folder = Path.cwd().parent
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # Workers must not inherit a pipe being read.
    threading.Thread(target=_end_with_the_app, args=(pipe,), daemon=True).start()
    threading.Thread(target=_tell_jobs, args=(folder / JOBS,), daemon=True).start()
    sys.argv += ["--out", str(folder / SAVED)]
    try:
        runpy.run_module("jstl_bayes", run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            raise
    with progress("Drawing the plots"):
        _write_answer(folder)


if __name__ == "__main__":
    main()
