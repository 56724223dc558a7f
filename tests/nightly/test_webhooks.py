"""Where an alert may go, and when it counts as delivered."""

import json

import pytest

from geodask.nightly import alerts
from geodask.nightly.webhooks import Subject, Webhook


def deliver(folder, url):
    """Give the number of alerts that still wait, and the log."""
    log = []
    outbox = alerts.Outbox(folder, is_ours=True)
    outbox.add("1", {"text": "P50 moved"})
    alerts.deliver(outbox.waiting(), Webhook(url), log.append)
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


ALERT = {"text": "A <!channel> & <users/all> ```[a](b)```\n  -5 wells", "totals": {}}


def test_slack_gets_text_with_its_three_characters_escaped():
    text = "A &lt;!channel&gt; &amp; &lt;users/all&gt; ```[a](b)```\n  -5 wells"
    assert Webhook("https://hooks.slack.com/services/T/B/x").body(ALERT) == {"text": text, "mrkdwn": False}


def test_google_chat_gets_no_key_that_it_would_refuse():
    body = Webhook("https://chat.googleapis.com/v1/spaces/A/messages?key=k").body(ALERT)
    assert list(body) == ["text"] and body["text"].count("`") == 6 and "<users" not in body["text"]


@pytest.mark.parametrize(
    "host", ["a.webhook.office.com", "prod-1.westeurope.logic.azure.com:443", "a.b.environment.api.powerplatform.com"]
)
def test_teams_gets_an_adaptive_card_of_plain_text(host):
    body = Webhook(f"https://{host}/workflows/x").body(ALERT)
    [attached] = body["attachments"]
    assert (body["type"], attached["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    assert attached["content"]["type"] == "AdaptiveCard"
    runs = [run for block in attached["content"]["body"] for run in block["inlines"]]
    assert runs == [{"type": "TextRun", "text": line} for line in ALERT["text"].splitlines()]


@pytest.mark.parametrize("form", ["slack", "teams", "google_chat"])
@pytest.mark.parametrize("text", ["油" * 50_000, "a\n" * 50_000], ids=["wide", "tall"])
def test_a_long_alert_is_cut_to_what_a_chat_takes(form, text):
    body = json.dumps(Webhook("http://127.0.0.1/", form).body({"text": text}), ensure_ascii=False)
    assert "…" in body and len(body.encode()) < 28_000 and (form == "teams" or len(body) < 4000)


def test_another_server_gets_all_the_json():
    assert Webhook("https://hooks.slack.com.example/x").body(ALERT) == ALERT
    assert Webhook("https://hooks.slack.com/x", "json").body(ALERT) == ALERT


def test_a_broken_study_still_tells_its_name_and_its_webhook(tmp_path):
    lines = ['name = "A"', "oops", "[assessment]", '# webhook = "http://old"', "webhook = 'http://127.0.0.1/x'"]
    (study := tmp_path / "s.toml").write_text("\n".join([*lines, 'webhook_format = "teams"']))
    assert Subject.of(study) == ("A", Webhook("http://127.0.0.1/x", "teams"), False)
