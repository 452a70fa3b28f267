"""The ``jstl analyse`` command that the forms amount to, and the same in Python."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from jstl_bayes.app.sheet import Upload
from jstl_bayes.formats.options import ReadOptions, flag_of_fit, flags
from jstl_bayes.histories.records import TagHistories

SEED = 1
ONLY_YOUNG = {"age_classes": 3, "initial_ages": "youngest", "fixed": {"p": {"animal_age=0": 1}}}
CAN_BE_HELD = {
    "phi": "Survival (phi)",
    "p": "Capture (p)",
    "entry": "Births (entry)",
    "retention": "Tag retention",
    "joint_loss": "Joint loss of tags",
}


@dataclass(frozen=True)
class Fieldwork:
    """The answers that are about the model. The others are options of the reader."""

    recycling: bool | None = None
    marks_visible: bool = False
    only_young: bool = False
    held: Mapping[str, str] = field(default_factory=dict)
    """A formula or a number for any of ``CAN_BE_HELD``."""

    def needs_recycling(self, data: TagHistories) -> bool:
        from jstl_bayes.analysis.facts import must_ask  # The first page does not wait for numba.

        return must_ask(data, self.held)

    def facts(self, data: TagHistories) -> dict[str, Any] | None:
        """The arguments of a model, or None if the question of recycling needs an answer."""
        facts: dict[str, Any] = {}
        if self.needs_recycling(data):
            if self.recycling is None:
                return None
            facts["recycling"] = self.recycling
        if self.marks_visible:
            facts["marks_visible"] = True
        return {**facts, **(ONLY_YOUNG if self.only_young else {}), **self.held}


@dataclass(frozen=True)
class Command:
    upload: Upload
    options: ReadOptions
    facts: Mapping[str, Any]
    method: str

    @property
    def _settings(self) -> dict[str, Any]:
        return {**self.facts, "method": self.method, "seed": SEED}

    @property
    def text(self) -> str:
        """What is shown is what is run, but for the folder that takes the results."""
        from jstl_bayes.analysis.advice import as_flags

        settings = self._settings
        fixed = [
            flag_of_fit("fix", f"{name}[{where}]={value}")
            for name, values in settings.pop("fixed", {}).items()
            for where, value in values.items()
        ]
        held = [
            flag_of_fit(name.replace("_", "-"), settings.pop(name))
            for name in CAN_BE_HELD
            if name in settings
        ]
        name = self.upload.name  # It holds nothing that double quotes leave to a shell.
        parts = [
            "jstl analyse",
            name if shlex.quote(name) == name else f'"{name}"',
            flags(self.options.given()),
            *fixed,
            *held,
            as_flags(settings),
        ]
        return " ".join(filter(None, parts))

    @property
    def python(self) -> str:
        lines = [
            "import jstl_bayes as jb",
            "",
            f"data = {_call('jb.read_histories', repr(self.upload.name), self.options.given())}",
            f"result = {_call('jb.analyse', 'data', self._settings)}",
            "print(result)",
        ]
        return "\n".join(lines)


def _call(function: str, first: str, keywords: Mapping[str, Any]) -> str:
    arguments = [first, *(f"{name}={value!r}" for name, value in keywords.items())]
    return f"{function}({', '.join(arguments)})"
