"""The routes. Each refuses any Host or Origin but its own, and reads no path from a request."""

import json
from pathlib import Path
from threading import Event
from typing import Any

import bokeh
from tornado.web import Application, RequestHandler

import experiments.pages
from experiments.commands.explore.answers import Answers, Unwanted
from experiments.study.saving import as_text
from sim.errors import DrawdownError, InputError

_SCRIPTS = {
    "bokeh.js": Path(bokeh.__file__).parent / "server/static/js/bokeh.min.js",
    "live.js": Path(experiments.pages.__file__).parent / "templates/live.js",
}
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; "
    "style-src 'unsafe-inline'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)
_TEXT = "text/plain; charset=utf-8"


class _Route(RequestHandler):
    def initialize(self, answers: Answers, address: str, html: str) -> None:
        self.answers, self.address, self.html, self.unwanted = answers, address, html, Event()

    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", _POLICY)
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cross-Origin-Resource-Policy", "same-origin")
        self.set_header("Cache-Control", "no-store")

    def _send(self, body: str | bytes, kind: str = _TEXT, status: int = 200) -> None:
        self.set_status(status)
        self.set_header("Content-Type", kind)
        self.finish(body)

    def prepare(self) -> None:
        headers, own = self.request.headers, f"http://{self.address}"
        if headers.get("Host") != self.address or headers.get("Origin", own) != own:
            self._send(f"This page is served only at {own}.", status=403)

    def on_connection_close(self) -> None:
        self.unwanted.set()

    def get(self, name: str) -> None:
        if name in _SCRIPTS:
            return self._send(_SCRIPTS[name].read_bytes(), "text/javascript; charset=utf-8")
        if name:
            return self._send("There is no such page.", status=404)
        return self._send(self.html, "text/html; charset=utf-8")

    def _request(self) -> Any:
        try:
            if self.request.headers.get("Content-Type", "").startswith("application/json"):
                return json.loads(self.request.body)
        except (ValueError, RecursionError):
            pass
        raise InputError("The request is not JSON.")

    def _plans(self, request: Any) -> list[dict[str, Any]]:
        room = self.answers.room
        if isinstance(request, dict) and "remove" in request:
            room.saved.change(str(request["remove"]), None)
        elif isinstance(request, dict) and request:
            room.name(request.get("name"), request.get("values"))
        return [{"name": name, "values": values} for name, values in room.plans().items()]

    async def post(self, name: str) -> None:
        answers, room = self.answers, self.answers.room
        texts = {"comparison": answers.page.compared, "brief": answers.page.brief}
        texts["study"] = lambda: as_text(room.agreed().given)
        try:
            request = self._request()
            if name in texts:
                self._send(
                    await answers.made("kept", texts[name], self.unwanted),
                    "application/octet-stream",
                )
            elif name == "plans":
                self._send(json.dumps(self._plans(request)), "application/json")
            elif name == "view":
                found = await answers.view(room.read(request), self.unwanted)
                self._send(json.dumps(found), "application/json")
            else:
                self._send("There is no such page.", status=404)
        except Unwanted:
            self._send("Stopped.", status=503)
        except (DrawdownError, OSError) as error:
            self._send(str(error), status=400 if isinstance(error, InputError) else 500)


def application(answers: Answers, address: str) -> Application:
    """`address` is the only Host that it answers to."""
    given = {"answers": answers, "address": address, "html": answers.page.html()}
    return Application([("/?(.*)", _Route, given)], log_function=lambda handler: None)
