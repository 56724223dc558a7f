"""Who may read what."""

import asyncio
import os
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id
from playwright.sync_api import expect
from support import geodask
from tornado.httpclient import HTTPClientError
from tornado.websocket import WebSocketError, websocket_connect

from geodask import dashboards
from geodask.store.location import Location
from geodask.store.metadata import read_attributes, write_attributes
from tests.dashboards.driving import serving


def gives_data(url):
    """Asks the websocket directly, with no page and no cookie."""

    async def ask():
        token = generate_jwt_token(generate_session_id())
        try:
            connection = await websocket_connect(f"ws{url[4:]}ws", subprotocols=["bokeh", token])
        except (HTTPClientError, WebSocketError, OSError):
            return False
        answer = await connection.read_message()
        connection.close()
        return "ACK" in (answer or "")

    with ThreadPoolExecutor() as thread:  # Playwright holds this thread's event loop
        return thread.submit(asyncio.run, ask()).result(timeout=30)


def test_it_listens_on_one_address_under_both_names(field, server, tab):
    tab.page.goto(server.replace("127.0.0.1", "localhost") + "?run=field.zarr&page=Maps")
    tab.drawn()
    assert urlsplit(server).hostname == "127.0.0.1"
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.2", urlsplit(server).port))


def test_no_url_reaches_a_store_outside(field, runs, tmp_path, visit):
    outside = shutil.copytree(field, tmp_path / "outside.zarr")
    write_attributes(Location.of(outside), read_attributes(Location.of(outside)) | {"name": "confidential"})
    (runs / "link.zarr").symlink_to(outside)
    (runs / "linked").symlink_to(tmp_path)
    for name in (os.path.relpath(tmp_path / "outside", runs), "link"):
        tab = visit(name, "Maps")
        tab.shows("geodask")
        tab.lacks("confidential")
    offered = tab.control("run").locator("option").all_inner_texts()
    assert [name for name in offered if "link" in name or "outside" in name] == []


@pytest.mark.slow
def test_another_address_needs_a_password_or_an_opt_out(field):
    arguments = ("dashboard", field, "--address", "127.0.0.2", "--port", 0, "--no-browser")
    assert "GEODASK_PASSWORD" in geodask(*arguments, expect=2).stderr
    with serving(*arguments, "--no-password") as url:
        assert gives_data(url)


def test_the_password_guards_the_page_and_its_data(field, tab):
    arguments = ("dashboard", field, "--address", "127.0.0.2", "--port", 0, "--no-browser")
    with serving(*arguments, env=os.environ | {"GEODASK_PASSWORD": "sesame"}) as url:
        assert not gives_data(url)
        tab.page.goto(f"{url}?page=Maps")
        password = tab.page.get_by_label("Password")
        password.fill("wrong")
        password.press("Enter")
        tab.shows("Invalid")
        expect(tab.page.locator("canvas")).to_have_count(0)
        password.fill("sesame")
        password.press("Enter")
        tab.drawn()
        tab.page.goto("about:blank")


def test_panel_serve(field, tab):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    app = Path(dashboards.__file__).with_name("app.py")
    with serving("serve", app, "--address", "127.0.0.1", "--port", port, "--args", field, module="panel"):
        tab.page.goto(f"http://localhost:{port}/app?page=Maps")
        assert tab.drawn() == 2
        tab.page.goto("about:blank")
