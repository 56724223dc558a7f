import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple

import pytest

from geodask.nightly import alerts


class Webhook(NamedTuple):
    url: str
    answers: list  # the status codes to give before it takes anything
    taken: list  # each message, with the path that it came to


@pytest.fixture
def webhook(monkeypatch):
    answers, taken = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            content = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if (code := answers.pop(0) if answers else 200) == 200:
                taken.append(content | {"path": self.path})  # before the answer, on which the test goes on
            self.send_response(code)
            self.send_header("Location", "/moved")
            self.end_headers()

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    monkeypatch.setattr(alerts, "_PAUSES", (0, 0, 0))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield Webhook(f"http://127.0.0.1:{server.server_port}/secret", answers, taken)
        server.shutdown()
