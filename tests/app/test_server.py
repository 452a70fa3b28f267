"""The app as a process: whom it refuses, and what it leaves when it is ended."""

import http.client
import signal
import sys
import time
from contextlib import closing

import joblib
import numpy as np
import psutil
import pytest

import jstl_bayes as jb
from jstl_bayes.analysis.candidates import SMALL_STUDY
from tests.app.conftest import PATIENCE, is_alive

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
WEBSOCKET = {"Upgrade": "websocket", "Connection": "Upgrade"}


def status_of(app, method, path, headers, body=None):
    with closing(http.client.HTTPConnection("127.0.0.1", app.port)) as connection:
        connection.request(method, path, body, headers)
        return connection.getresponse().status


def wait_until(is_so):
    limit = time.monotonic() + PATIENCE
    while not is_so():
        assert time.monotonic() < limit
        time.sleep(0.1)


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("{key}file", {}, 200),
        ("{key}file", {"Host": "localhost:{port}", "Origin": "http://localhost:{port}"}, 200),
        ("/", {}, 403),
        ("/static/app.js", {}, 403),
        ("/%C3%A9/file", {}, 403),
        ("{key}file", {"Host": "elsewhere.test:{port}"}, 403),
        ("{key}file", {"Origin": "http://127.0.0.1:1"}, 403),
        ("{key}file", {"Origin": "null"}, 403),
        ("/file", WEBSOCKET, 403),
        ("{key}file", WEBSOCKET | {"Origin": "http://elsewhere.test"}, 403),
        ("{key}answer/..", {}, 404),
    ],
)
def test_each_refusal(app, path, headers, status):
    headers = {name: value.format(port=app.port) for name, value in headers.items()}
    assert status_of(app, "GET", path.format(key=app.path), headers) == status


def test_it_listens_on_loopback_only_and_says_when_its_port_is_taken(app, jstl):
    sockets = psutil.Process(app.process.pid).net_connections()
    listening = {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", app.port)}
    second = jstl("app", "--no-browser", "--port", app.port)
    assert (second.status, second.out) == (2, "")
    assert f"Port {app.port} cannot be used" in second.err


def test_it_does_not_start_if_it_could_save_nothing(jstl, tmp_path):
    (tmp_path / "a file").touch()
    refused = jstl("app", "--no-browser", "--out", tmp_path / "a file")
    assert refused.status == 2
    assert "cannot be written" in refused.err


def test_it_says_how_to_install_what_it_lacks(jstl, monkeypatch):
    monkeypatch.setitem(sys.modules, "flask", None)
    refused = jstl("app")
    assert refused.status == 2
    assert "pip install flask psutil" in refused.err


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="With one core, an analysis starts no workers.")
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_ending_the_app_ends_the_workers_of_a_large_study(own_app, ending):
    app, data = own_app, jb.datasets.simulated_example()
    histories = np.repeat(data.text(), data.freq)
    assert histories.size * data.n_occasions >= SMALL_STUDY
    content = "id,history\n" + "".join(f"A{n},{each}\n" for n, each in enumerate(histories))
    status_of(app, "POST", f"{app.path}file?name=large.csv", {}, content)
    status_of(app, "POST", f"{app.path}fieldwork", FORM, "recycling=yes&marks=&young=no")
    status_of(app, "POST", f"{app.path}analysis", FORM, "method=both")
    server = psutil.Process(app.process.pid)
    wait_until(lambda: len(server.children(recursive=True)) >= 4)  # Two may be only trackers.
    processes = server.children(recursive=True)
    server.send_signal(ending)
    app.process.wait()
    if ending == signal.SIGKILL:  # The app cannot tidy up, so the analysis has to notice.
        wait_until(lambda: not any(map(is_alive, processes)))
    else:
        assert not any(map(is_alive, processes))
        assert not list(app.temporary.iterdir())
    assert not app.results.exists()


def test_the_first_page_does_not_wait_for_the_compiler(app):
    assert status_of(app, "GET", f"{app.path}file", {}) == 200
    loaded = " ".join(each.path for each in psutil.Process(app.process.pid).memory_maps())
    assert "numpy" in loaded
    assert "llvmlite" not in loaded
