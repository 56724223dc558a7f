"""Where an alert may go, and when it counts as delivered."""

import pytest

from geodask.nightly.alerts import Outbox


def deliver(folder, url):
    """Give the number of alerts that still wait, and the log."""
    log = []
    outbox = Outbox(folder, log.append)
    outbox.add({"text": "P50 moved"})
    outbox.deliver(url)
    return len(list(folder.iterdir())), " ".join(log)


@pytest.mark.parametrize("code", [301, 302, 303, 307, 308])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_redirect_takes_no_alert_to_another_server(tmp_path, webhook, other_server, code, host):
    webhook.answers.append((code, other_server.url.replace("127.0.0.1", host)))
    waiting, log = deliver(tmp_path, webhook.url)
    assert (waiting, other_server.taken, webhook.taken) == (1, [], [])
    assert "kept for the next" in log and "secret" not in log


@pytest.mark.parametrize("code", [301, 302, 307, 308])
def test_an_alert_is_posted_whole_where_its_server_moved_it(tmp_path, webhook, code):
    webhook.answers.append(code)
    assert deliver(tmp_path, webhook.url) == (0, "")
    assert webhook.taken == [{"text": "P50 moved", "path": "/moved"}]


@pytest.mark.parametrize("answers", [[303], [300], [304], [307] * 4, [(307, "http://[")], [404], [503] * 3])
def test_an_alert_that_nobody_took_waits(tmp_path, webhook, answers):
    webhook.answers.extend(answers)
    waiting, log = deliver(tmp_path, webhook.url)
    assert (waiting, webhook.taken, webhook.answers) == (1, [], []) and "secret" not in log


def test_an_alert_goes_through_the_user_s_proxy(tmp_path, webhook, other_server, monkeypatch):
    monkeypatch.setenv("http_proxy", other_server.url.removesuffix("/secret"))
    monkeypatch.setenv("no_proxy", "")
    assert deliver(tmp_path, webhook.url) == (0, "")
    assert [message["path"] for message in other_server.taken] == [webhook.url]
