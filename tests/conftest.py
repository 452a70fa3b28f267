import os
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from jstl_bayes.cli import main

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of other people's data, which the project may not ship."""
    folder = os.environ.get("JSTL_REFERENCE_DATA")
    if not folder:
        pytest.skip("JSTL_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture
def jstl(capsys):
    """Run the command line in this process, giving its exit status and both outputs."""

    def run(*arguments):
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
