"""A line on standard error for each job that proves slow.

    with progress("Fitting the models", total=len(models)) as job:
        for model in models:
            ...
            job.done += 1

Nothing is drawn, and rich is not imported, until a job has taken ``DELAY`` seconds. Nothing is ever
drawn in a worker, or unless standard error is a terminal. A job inside another gets its own line.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.table import Table

DELAY = 2.0  # seconds
REDRAW = 0.25


@dataclass(eq=False)
class Job:
    """Its owner may change any of these as it goes. ``total`` is None if it is not known."""

    description: str
    total: int | None = None
    done: int = 0
    started: float = field(default_factory=time.monotonic)


_open: list[Job] = []  # the main thread's jobs, outermost first


def open_jobs() -> tuple[Job, ...]:
    """What the main thread is doing now, outermost first. Any thread may ask."""
    return tuple(_open)


def _is_watched() -> bool:
    try:
        if not sys.stderr.isatty():
            return False
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False
    import multiprocessing

    return multiprocessing.parent_process() is None


def _lines() -> "Table":
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    table, now = Table.grid(padding=(0, 1)), time.monotonic()
    for job in open_jobs():
        if now - job.started >= DELAY:
            count = "" if job.total is None else f"{job.done} of {job.total}"
            bar = ProgressBar(job.total, job.done, width=20)
            table.add_row(Text(job.description), bar, count, f"{now - job.started:.0f} s")
    return table


def _draw(finished: threading.Event) -> None:
    """Keep the lines up to date, and then erase them. A console that has gone ends only this."""
    if finished.wait(DELAY):
        return
    from rich.console import Console
    from rich.live import Live

    console = Console(file=sys.stderr)
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    with suppress(OSError, ValueError), live:
        while not finished.is_set():
            live.update(_lines(), refresh=True)
            finished.wait(REDRAW)


@contextmanager
def _drawn() -> Iterator[None]:
    finished = threading.Event()
    drawer = threading.Thread(target=_draw, args=(finished,), daemon=True)
    drawer.start()
    try:
        yield
    finally:
        finished.set()
        drawer.join()


@contextmanager
def progress(description: str, total: int | None = None, shown: bool = True) -> Iterator[Job]:
    """Open a job. If the outermost one is not ``shown``, neither is any inside it."""
    job = Job(description, total)
    if threading.current_thread() is not threading.main_thread():
        yield job
        return
    draws = shown and not _open and _is_watched()
    _open.append(job)
    try:
        with _drawn() if draws else nullcontext():
            yield job
    finally:
        _open.remove(job)
