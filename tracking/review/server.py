"""The review's server. It listens on loopback, and answers only the page whose address it printed.

Other sites cannot read or change anything: every path starts with a secret, the Host header must be
the server's own, which defeats DNS rebinding, and a request from another origin is refused.
"""

import json
import re
import secrets
import sys
import threading
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from tracking.errors import ShoalError
from tracking.review.clips import CLIP_FPS, Clips
from tracking.review.corrections import Verdict
from tracking.review.session import Review

_LOOPBACK = "127.0.0.1"
_MOST_BYTES = 1000  # of a request's body
_PAGE = Path(__file__).with_name("page")
_FILES = {
    "": (_PAGE / "review.html", "text/html; charset=utf-8"),
    "review.js": (_PAGE / "review.js", "text/javascript"),
    "review.css": (_PAGE / "review.css", "text/css"),
    "page.css": (_PAGE.parents[1] / "reports" / "templates" / "page.css", "text/css"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; media-src blob:; img-src data:; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Answer(BaseModel):
    """`revision` is that of the state which the page showed. Without a verdict it is an undo."""

    revision: int
    verdict: Verdict | None = None


class ReviewServer(ThreadingHTTPServer):
    """Serves one review at `address`. Port 0 is any free one."""

    def __init__(self, review: Review, clips: Clips, port: int = 0) -> None:
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            raise ShoalError(f"Port {port}: {error.strerror}. Choose another --port.") from None
        self.review, self.clips, self.revision = review, clips, 0
        self.lock, self.token = threading.Lock(), secrets.token_urlsafe(24)
        self.address = f"http://{_LOOPBACK}:{self.server_port}/{self.token}/"

    def state(self) -> dict[str, Any]:
        rates = {"fps": self.review.fps, "clip_fps": CLIP_FPS}
        return {**self.review.state(), **rates, "revision": self.revision}

    def server_close(self) -> None:
        super().server_close()
        if hasattr(self, "lock"):
            with self.lock:  # a verdict that is being saved is finished first
                pass


class _Handler(BaseHTTPRequestHandler):
    server: ReviewServer
    timeout = 30

    def do_GET(self) -> None:
        self._answer(self._get)

    def do_POST(self) -> None:
        self._answer(self._post)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged, since their paths hold the secret."""

    def _answer(self, method: Any) -> None:
        host, (_, token, route) = self.headers.get("Host"), [*self.path.split("/", 2), "", ""][:3]
        ours = (
            host in [f"{name}:{self.server.server_port}" for name in (_LOOPBACK, "localhost")]
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
            and self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
            and secrets.compare_digest(token.encode(), self.server.token.encode())
        )
        with suppress(ConnectionError):  # the page has moved on
            if not ours:
                return self._refuse(HTTPStatus.FORBIDDEN, "Open the address that Shoal printed.")
            try:
                method(route)
            except ConnectionError:
                raise
            except (ShoalError, OSError) as error:
                print(f"Error: {error}", file=sys.stderr)
                self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))

    def _get(self, route: str) -> None:
        server, review = self.server, self.server.review
        if route in _FILES:
            path, kind = _FILES[route]
            return self._send(HTTPStatus.OK, kind, path.read_bytes())
        with server.lock:
            if route == "state":
                return self._send_state()
            asked = re.fullmatch(r"clip/([0-9]{1,9})/([0-9]{1,9})", route)
            if not asked or not review.is_waiting(*(place := (int(asked[1]), int(asked[2])))):
                return self._refuse(HTTPStatus.NOT_FOUND, "There is no such page or clip.")
            views, frames = review.views_of(*place), review.frames_of(*place)
        return self._send(HTTPStatus.OK, "video/mp4", server.clips.video(views, frames))

    def _post(self, route: str) -> None:
        server, length = self.server, self.headers.get("Content-Length", "")
        if route != "answer" or not re.fullmatch("[0-9]{1,9}", length) or int(length) > _MOST_BYTES:
            return self._refuse(HTTPStatus.BAD_REQUEST, "That is no answer.")
        try:
            answer = _Answer.model_validate_json(self.rfile.read(int(length)))
        except ValidationError:
            return self._refuse(HTTPStatus.BAD_REQUEST, "That is no answer.")
        with server.lock:
            if answer.revision != server.revision:
                return self._refuse(HTTPStatus.CONFLICT, "This page is out of date. Reload it.")
            server.revision += 1
            if answer.verdict is None:
                server.review.undo()
            else:
                for moment in server.review.state()["moments"][:1]:
                    server.review.decide(moment["group"], moment["crossing"], answer.verdict)
            return self._send_state()

    def _send_state(self) -> None:
        self._send(HTTPStatus.OK, "application/json", json.dumps(self.server.state()).encode())

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._send(status, "text/plain; charset=utf-8", message.encode(errors="replace"))

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        for name, value in {**_HEADERS, "Content-Type": kind, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
