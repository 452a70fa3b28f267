import json
import os
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from jstl_bayes import JSTLWarning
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


@pytest.fixture
def quietly():
    """Ignore the package's own warnings, in a test that is not about them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JSTLWarning)
        yield


@pytest.fixture(scope="session")
def exact_cases(reference_data):
    """Tiny studies whose linkages were enumerated by a separate implementation."""
    return json.loads((reference_data.parent / "reference" / "exact_cases.json").read_text())


@pytest.fixture(scope="session")
def hidden_cases(reference_data):
    """The same, with ages, mixtures and evidence."""
    return json.loads((reference_data.parent / "reference" / "hidden_cases.json").read_text())
