import venv

import pytest

from scripts import install
from scripts.install import pip_settings, uv_variables

LISTING = """\
:env:.index-url='file:///from/environment'
:env:.proxy=''
download.cert='/not/for/installing.pem'
global.extra-index-url='\\nfile:///one\\nfile:///two'
global.find-links='/overridden'
global.index-url='file:///overridden'
global.proxy='file:///switched/off'
install.find-links='/wheels /more=wheels'
"""


def test_uv_is_sent_where_pip_would_look():
    assert uv_variables(pip_settings(LISTING)) == {
        "UV_DEFAULT_INDEX": "file:///from/environment",
        "UV_INDEX": "file:///one file:///two",
        "UV_INDEX_STRATEGY": "unsafe-best-match",
        "UV_FIND_LINKS": "/wheels,/more=wheels",
    }


def test_uv_keeps_its_own_settings_where_pip_has_none():
    assert uv_variables(pip_settings("")) == {}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where the script looks for its environment."""
    monkeypatch.setattr(install, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(install, "BIN", tmp_path / ".venv" / install.BIN.name)
    return install.VENV


def test_an_environment_without_pip_keeps_its_packages_and_gains_pip(scratch):
    venv.create(scratch, symlinks=True)  # as uv makes them
    (next(scratch.rglob("site-packages")) / "mine.py").touch()
    assert not install.python_runs("import pip")
    install.make_environment()
    assert install.python_runs("import mine, pip")


def test_a_broken_environment_is_left_as_it_is(scratch):
    scratch.mkdir()
    (scratch / "mine.py").touch()
    with pytest.raises(SystemExit, match="Rename it"):
        install.make_environment()
    assert [path.name for path in scratch.iterdir()] == ["mine.py"]
