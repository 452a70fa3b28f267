import io
import sys
import threading

import pytest

from jstl_bayes import progress as module
from jstl_bayes.progress import progress


class Screen(io.StringIO):
    """A standard error that can be waited on."""

    def __init__(self, terminal=True):
        super().__init__()
        self.terminal, self.changed = terminal, threading.Condition()

    def isatty(self):
        return self.terminal

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def shows(self, text):
        with self.changed:
            return self.changed.wait_for(lambda: text in self.getvalue(), timeout=30)


def attach(monkeypatch, delay=0.0, terminal=True):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(module, "DELAY", delay)
    monkeypatch.setattr(module, "REDRAW", 0.01)
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))
    return screen


def test_slow_jobs_get_a_line_each_and_their_names_stay_text(monkeypatch):
    screen = attach(monkeypatch)
    with progress("p[bold]"), progress("inner", total=7) as job:
        job.done = 3
        assert screen.shows("3 of 7") and screen.shows("p[bold]")
    assert sys.stderr is screen


def test_a_quick_job_draws_nothing(monkeypatch):
    screen = attach(monkeypatch, delay=1000.0)
    with progress("quick"):
        pass
    assert screen.getvalue() == ""


@pytest.mark.parametrize("case", ["terminal", "file", "worker", "hidden"])
def test_only_a_terminal_of_the_main_process_is_drawn_on(monkeypatch, case):
    attach(monkeypatch, terminal=case != "file")
    monkeypatch.setattr(module, "_draw", (drawn := []).append)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: case == "worker" or None)
    with progress("outer", shown=case != "hidden"), progress("inner"):
        pass
    assert len(drawn) == (case == "terminal")


def test_a_job_that_fails_leaves_nothing_behind(monkeypatch):
    screen, threads = attach(monkeypatch), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), progress("failing"):
        assert screen.shows("failing")
        raise KeyboardInterrupt
    assert sys.stderr is screen and set(threading.enumerate()) <= threads
    with progress("next"):
        assert screen.shows("next")
