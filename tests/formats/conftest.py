import re
import shlex

import pytest

from jstl_bayes.cli.options import ReaderFlags
from jstl_bayes.errors import InputError
from jstl_bayes.formats.options import FLAGS
from jstl_bayes.formats.read import read_histories

FLAG = rf"""--(?:read|{"|".join(FLAGS)}) (?:"[^"]*"|'[^']*'|\S*[^\s.,;:])"""


@pytest.fixture
def rows(tmp_path):
    """Read a small file, whose lines are written with bars between them."""

    def read(text, **options):
        (path := tmp_path / "sheet.csv").write_text(text.replace("|", "\n"))
        return read_histories(path, **options)

    return read


class Advice:
    """What the reader says of a file, and the flags that it suggests, as a user would type them."""

    def __init__(self, path, typed=()):
        self.path, self.typed, self.data = path, typed, None
        pairs = list(zip(typed[::2], typed[1::2], strict=True))
        flags = {name[2:]: value for name, value in pairs if name != "--read"}
        flags["where"] = [value for name, value in pairs if name == "--where"]
        read = [value for name, value in pairs if name == "--read"]
        try:
            self.data = ReaderFlags(read=read, **flags).histories(path)
            self.messages = self.data.design.doubts
        except InputError as error:
            self.messages = (str(error),)

    def suggestions(self, message):
        return [shlex.split(found) for found in re.findall(rf"{FLAG}(?: {FLAG})*", message)]

    def follow(self, suggestion):
        return Advice(self.path, (*self.typed, *suggestion))


@pytest.fixture
def advice():
    return Advice
