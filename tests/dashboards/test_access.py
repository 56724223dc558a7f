"""Who may read what."""

import asyncio
import os
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id
from playwright.sync_api import expect
from support import geodask
from tornado.httpclient import HTTPClientError
from tornado.websocket import WebSocketError, websocket_connect

import geodask as gd
from geodask import dashboards
from geodask.store.location import Location
from geodask.store.metadata import read_attributes, write_attributes
from tests.conftest import skip_outside_ci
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


@contextmanager
def proxying(folder, port, url):
    """nginx, with the dashboard under a path of its own."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin") or skip_outside_ci("nginx is not installed")
    temporary = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{ access_log off; proxy_buffering off; {temporary}
          server {{ listen 127.0.0.1:{port};
            location /reserves/ {{
              proxy_pass {url}; proxy_http_version 1.1;
              proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;
        }} }} }}""")
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
        try:
            while not (folder / "nginx.pid").exists():
                assert proxy.poll() is None
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}/reserves/"
        finally:
            proxy.terminate()


def test_behind_a_proxy_the_password_keeps_a_link_and_signing_out_ends_the_session(field, tab, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    arguments = (
        "dashboard",
        field,
        "--address",
        "127.0.0.2",
        "--port",
        0,
        "--no-browser",
        "--host",
        f"127.0.0.1:{port}",
    )
    with (
        serving(*arguments, env=os.environ | {"GEODASK_PASSWORD": "sesame"}) as url,
        proxying(tmp_path, port, url) as outer,
    ):
        assert not gives_data(url)
        tab.page.goto(f"{outer}?page=Maps&variable=porosity")
        password = tab.page.get_by_label("Password")
        password.fill("wrong")
        password.press("Enter")
        tab.shows("Invalid")
        expect(tab.page.locator("canvas")).to_have_count(0)
        password.fill("sesame")
        password.press("Enter")
        tab.drawn()
        expect(tab.control("variable")).to_have_value("porosity")
        tab.choose("statistic", "realization")
        tab.page.wait_for_url(f"{outer}?*statistic=realization*")
        cookies, other = tab.page.context.cookies(), tab.page.context.new_page()
        other.goto(outer)
        other.get_by_role("link", name="Sign out").click()
        expect(other.get_by_label("Password")).to_be_visible()
        other.close()
        tab.page.context.add_cookies(cookies)
        expect(password).to_be_visible()  # this tab was cut off, and has reloaded with the old cookie
        assert "statistic=realization" in tab.page.url
    tab.problems[:] = [text for text in tab.problems if "connect" not in text.lower()]


@pytest.mark.parametrize("bucket", ["minio"], indirect=True)
def test_a_folder_on_s3(field, bucket, tab):
    for name in ("a", "b"):
        Location.of(bucket).files.put(str(field), f"{bucket}/runs/{name}.zarr", recursive=True)
    with serving("dashboard", f"{bucket}/runs", "--port", 0, "--no-browser") as url:
        tab.page.goto(url)
        tab.page.get_by_role("link", name="b.zarr").click()
        tab.settled()
        assert tab.cards()["P50"] == pytest.approx(float(gd.open(field)["totals/in_place"].median()))
        tab.turn_to("Maps")
        assert tab.drawn() == 2
        tab.page.goto("about:blank")


def test_panel_serve(field, tab):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    app = Path(dashboards.__file__).with_name("app.py")
    with serving("serve", app, "--address", "127.0.0.1", "--port", port, "--args", field, module="panel"):
        tab.page.goto(f"http://localhost:{port}/app?page=Maps")
        assert tab.drawn() == 2
        tab.page.goto("about:blank")
