"""Serving the page on loopback until the user ends it, and leaving nothing behind."""

import logging
import signal
import socket
import threading
import webbrowser
from pathlib import Path

from werkzeug.serving import make_server

from jstl_bayes.app.guard import LOOPBACK, Guard
from jstl_bayes.app.pages import application
from jstl_bayes.app.run import new_folder
from jstl_bayes.app.work import Work
from jstl_bayes.errors import InputError, tell
from jstl_bayes.files import require_unused

ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
LOOK = 0.2  # seconds between looks for an ending, since on Windows a signal ends no wait


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({error.strerror}). Leave out --port, or give another."
        ) from None


def serve(port: int, browser: bool, results: Path) -> None:
    """Port 0 is any that is free. Each analysis gets a folder in ``results``."""
    require_unused(new_folder(results, "analysis"))  # Say so now if nothing could be saved.
    work = Work(results.absolute())
    guard = Guard(application(work))
    logging.getLogger("werkzeug").setLevel(logging.ERROR)  # It would log the key with each request.
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        server = make_server(LOOPBACK, port, guard, threaded=True, fd=listener.fileno())
    for name in filter(lambda name: hasattr(signal, name), ENDINGS):
        signal.signal(getattr(signal, name), lambda *_: setattr(work, "ended", True))
    address = f"http://{LOOPBACK}:{port}/{guard.key}/"
    server.timeout = LOOK
    try:
        print(address, flush=True)
        tell("Open that address in your browser. To end, press Quit on the page, or Ctrl-C here.")
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        while not work.ended:
            server.handle_request()
    finally:
        server.server_close()
        work.close()
