"""One analysis in a process of its own, from its start to its saved results."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal

import psutil

from jstl_bayes.app import child
from jstl_bayes.app.command import Command
from jstl_bayes.errors import InputError
from jstl_bayes.files import RESCUED, require_unused, staged, write_text

LOG = "messages.txt"
VARIABLES = {
    "PYTHONIOENCODING": "utf-8",
    "PYTHONSAFEPATH": "1",  # Or an upload named like a module would be imported, by a worker too.
}


def new_folder(results: Path, name: str) -> Path:
    folders = (results / f"{Path(name).stem}-{number}" for number in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


class Run:
    """It works in a scratch folder, so that one which is stopped leaves nothing among the results.

    ``problem`` says why it failed, or why its results could not be put in ``folder``.
    """

    def __init__(self, command: Command, results: Path) -> None:
        self.command, self.folder = command, new_folder(results, command.upload.name)
        require_unused(self.folder)
        self.state: Literal["running", "stopped", "failed", "done"] = "running"
        self.answer: dict[str, Any] = {}
        self.problem = ""
        self._started, self._stopping = time.monotonic(), False
        self._temporary = tempfile.TemporaryDirectory(prefix="jstl-app-")
        self._scratch = Path(self._temporary.name)
        self.saved = self._scratch / child.SAVED
        self._process = self._launch()
        self._waiter = threading.Thread(target=self._finish, daemon=True)
        self._waiter.start()

    def _launch(self) -> subprocess.Popen[bytes]:
        home = self._scratch / "source"
        home.mkdir()
        (home / self.command.upload.name).write_bytes(self.command.upload.content)
        arguments = shlex.split(self.command.text)[1:]
        with (self._scratch / LOG).open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-m", child.__name__, *arguments],
                cwd=home,
                env=os.environ | VARIABLES | {"TMPDIR": str(self._scratch)},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the app, which then ends this in order.
            )

    def _finish(self) -> None:
        with self._process:
            self._process.wait()
        self.saved = next(self._scratch.glob(f"source/{RESCUED}*/"), self.saved)
        if self.saved.is_dir():
            self._keep()
        if (path := self._scratch / child.ANSWER).exists():
            self.answer = json.loads(path.read_text(encoding="utf-8"))
            self.state = "done"
        elif self._stopping:
            self.state = "stopped"
        else:
            told = (self._scratch / LOG).read_text(encoding="utf-8", errors="replace").strip()
            told = told.replace(str(self.saved), str(self.folder))
            self.problem = told or "The analysis ended without a word. Memory may have run out."
            self.state = "failed"

    def _keep(self) -> None:
        try:
            write_text(self.saved / "command.txt", f"{self.command.text}\n")
            self.folder = new_folder(self.folder.parent, self.command.upload.name)
            with staged(self.folder) as scratch:
                shutil.copytree(self.saved, scratch)
        except InputError as error:
            self.problem = f"{error} Download what you need before you quit."

    @property
    def elapsed(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"

    @property
    def jobs(self) -> list[dict[str, Any]]:
        """What the process is doing now, with the outermost job first."""
        try:
            return json.loads((self._scratch / child.JOBS).read_text(encoding="utf-8"))
        except OSError:
            return []

    def stop(self) -> None:
        """End the process and its workers, and wait until they have gone."""
        if self.state == "running":
            self._stopping = True
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(self._process.pid)
                process.suspend()  # It must start no worker after they have been listed.
                workers = process.children(recursive=True)
                process.kill()
                child.end_processes(workers)
        self._waiter.join()

    def close(self) -> None:
        self.stop()
        self._temporary.cleanup()
