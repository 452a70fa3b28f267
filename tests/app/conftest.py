import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import psutil
import pytest

ROOT = Path(__file__).parents[2]
PATIENCE = 300  # seconds: a limit for a loaded machine, and never a wait


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def running_app(folder, *arguments):
    """``jstl app`` in a process of its own, with a folder of its own for temporary files."""
    temporary = folder / "temporary"
    temporary.mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "jstl_bayes", "app", "--no-browser", *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(temporary), "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            address = process.stdout.readline().strip()
            yield SimpleNamespace(
                process=process,
                address=address,
                port=urlsplit(address).port,
                path=urlsplit(address).path,
                temporary=temporary,
                results=folder / "results",
            )
        finally:
            process.terminate()
            process.wait(PATIENCE)


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app")) as started:
        yield started


@pytest.fixture
def own_app(tmp_path):
    """One that a test may end."""
    with running_app(tmp_path) as started:
        yield started


@pytest.fixture(scope="module")
def browser():
    """It lasts for one module only, because Playwright holds the thread's event loop."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("There is no chromium on the PATH. On Debian, apt-get install chromium.")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    names = "MAP elsewhere.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = ["--disable-gpu", "--disable-quic", "--no-proxy-server"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=[*flags, f"--host-resolver-rules={names}"]
        )


@pytest.fixture
def page(browser):
    """A tab, which fails the test if a script fails or anything outside is asked for."""
    faults, hosts = [], set()
    with browser.new_context() as context:
        context.set_default_timeout(1000 * PATIENCE)
        context.on("weberror", faults.append)
        context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield context.new_page()
    assert not faults
    assert hosts <= {"127.0.0.1", "elsewhere.test", None}
