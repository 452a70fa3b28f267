"""What the user has done so far. The server keeps it, so that a reload loses nothing."""

from dataclasses import dataclass, field
from pathlib import Path

from jstl_bayes.app.command import Command, Fieldwork
from jstl_bayes.app.run import Run
from jstl_bayes.app.sheet import Sheet
from jstl_bayes.errors import InputError
from jstl_bayes.formats.options import ReadOptions


@dataclass
class Work:
    """``earlier`` has the options of the readings that Undo goes back to."""

    results: Path
    sheet: Sheet | None = None
    earlier: list[ReadOptions] = field(default_factory=list)
    fieldwork: Fieldwork | None = None
    method: str = "both"
    run: Run | None = None
    problem: str = ""
    """What was wrong with the last form, until it has been shown."""
    ended: bool = False

    def open(self, name: str, content: bytes) -> None:
        self.sheet, self.earlier, self.fieldwork = Sheet.of(name, content), [], None

    def read_with(self, options: ReadOptions) -> None:
        assert self.sheet
        if options != (present := self.sheet.options):
            self.sheet = Sheet(self.sheet.upload, options)
            self.earlier.append(present)

    def undo(self) -> None:
        if self.sheet and self.earlier:
            self.sheet = Sheet(self.sheet.upload, self.earlier.pop())

    @property
    def command(self) -> Command | None:
        """What would be run now, or None if the first two steps are not done."""
        if not (self.sheet and self.sheet.data and self.fieldwork):
            return None
        if (facts := self.fieldwork.facts(self.sheet.data)) is None:
            return None
        return Command(self.sheet.upload, self.sheet.options, facts, self.method)

    @property
    def is_running(self) -> bool:
        return self.run is not None and self.run.state == "running"

    def start(self) -> None:
        if self.is_running or self.ended:
            return
        if not (command := self.command):
            raise InputError("The file has changed. Answer the questions on your fieldwork again.")
        previous, self.run = self.run, Run(command, self.results)
        if previous:
            previous.close()

    def close(self) -> None:
        if self.run:
            self.run.close()
