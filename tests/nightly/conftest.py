import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple

import pytest

from geodask.nightly import alerts


class Webhook(NamedTuple):
    url: str
    answers: list  # the status codes to give before it takes anything, each perhaps with the place that it points to
    taken: list  # each message, with the path that it came to


@contextmanager
def _serving():
    answers, taken = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            content = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            answer = answers.pop(0) if answers else 200
            code, place = answer if isinstance(answer, tuple) else (answer, "/moved")
            if code == 200:
                taken.append(content | {"path": self.path})  # before the answer, on which the test goes on
            self.send_response(code)
            self.send_header("Location", place)
            self.end_headers()

        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield Webhook(f"http://127.0.0.1:{server.server_port}/secret", answers, taken)
        server.shutdown()


@pytest.fixture
def webhook(monkeypatch):
    monkeypatch.setattr(alerts, "_RETRY", alerts._RETRY.new(backoff_factor=0))
    with _serving() as served:
        yield served


@pytest.fixture
def other_server():
    with _serving() as served:
        yield served


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
