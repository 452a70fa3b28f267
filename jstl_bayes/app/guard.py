"""Who may use the page: only a browser that has its address, and only from the page itself.

The key is the first part of every path. A cookie would be sent to every other port as well.
"""

import secrets
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.wrappers import Request, Response

LOOPBACK = "127.0.0.1"
REFUSAL = "Refused. Open the whole address that jstl app printed when it started.\n"


class Guard:
    """Passes on to ``pages`` the requests that have the key, our host's name and our origin."""

    def __init__(self, pages: WSGIApplication) -> None:
        self._pages = pages
        self.key = secrets.token_urlsafe(24)

    def __call__(self, environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        key, _, path = environ["PATH_INFO"].removeprefix("/").partition("/")
        if not (secrets.compare_digest(key.encode(), self.key.encode()) and _is_ours(environ)):
            return Response(REFUSAL, 403)(environ, respond)
        return self._pages(environ | {"SCRIPT_NAME": f"/{key}", "PATH_INFO": f"/{path}"}, respond)


def _is_ours(environ: WSGIEnvironment) -> bool:
    headers, port = Request(environ).headers, environ["SERVER_PORT"]
    host = headers.get("Host", "")
    return (
        (host if ":" in host else f"{host}:80") in (f"{LOOPBACK}:{port}", f"localhost:{port}")
        and headers.get("Origin", f"http://{host}") == f"http://{host}"
        and "Upgrade" not in headers  # The page has no websocket.
    )
