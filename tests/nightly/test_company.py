"""A folder of studies in one night."""

import json
import re

import pytest
from assessing import ONE_VARIABLE, assessor
from support import geodask, merged, small_study

from geodask.nightly.company import Company
from geodask.nightly.launching import Launcher
from geodask.store.history import History

pytestmark = pytest.mark.slow

BOOKED = {
    "north": {"booking": {"class": "reserves", "working_interest": 0.5}},
    "<i>south": {"booking": {"class": "reserves", "working_interest": 0.2}},
    "lead": {"booking": {"class": "prospective", "working_interest": 0.4}, "chance": {"trap": 0.25}},
}


def write_studies(folder, urls, porosity=0.2):
    for seed, ((name, keys), url) in enumerate(zip(BOOKED.items(), urls, strict=True)):
        (own := folder / f"studies/{seed}").mkdir(parents=True, exist_ok=True)
        keys = merged(ONE_VARIABLE, keys | {"reserves": {"porosity": porosity}, "assessment": {"alert_percent": 5}})
        small_study(own, name=name, seed=seed, **merged(keys, {"assessment": {"webhook": url}}))
    return folder / "studies"


def assess(folder, **options):
    return Company(assessor(folder, **options), lambda _, page: page.touch()).assess(folder / "studies")


def test_it_goes_on_past_a_failure_and_tells_once(tmp_path, webhook):
    studies, history = write_studies(tmp_path, [webhook.url, webhook.url, None]), tmp_path / "history"
    (studies / "cluster.toml").write_text('kind = "local"\nworkers = 1\n')
    first = assess(tmp_path)
    assert not webhook.taken and [own["name"] for own in first["fields"]] == ["north", "i-south", "lead"]
    write_studies(tmp_path, [webhook.url, webhook.url, None], porosity=0.3)
    (studies / "0/study.toml").write_text("not toml")
    night = json.loads(geodask("assess", studies, "--history", history, "--json", expect=2).stdout)
    assert [own["status"] for own in night["fields"]] == ["failed", "changed", "changed"]
    assert [entry["status"] for entry in History(history / "north").entries()] == ["changed", "failed"]
    [alert] = webhook.taken
    assert all(word in alert["text"] for word in ("not valid TOML", "<i>south: Oil in place", "lead: Oil", "2P"))
    north, south, lead = (History(history / own["name"]).runs()[-1]["totals"]["recoverable"] for own in night["fields"])
    reserves, prospects = (night["booked"][kind]["volumes"]["oil"] for kind in ("reserves", "prospective"))
    assert reserves["by_interest"]["1P"] == pytest.approx(0.5 * north["P90"] + 0.2 * south["P90"])
    assert prospects["by_interest"] == {"risked mean": pytest.approx(0.25 * 0.4 * lead["mean"])}
    page = (history / "company.html").read_text()
    assert (
        "north counts with its result" in page
        and f'href="lead/{History(history / "lead").runs()[-1]["store"][:-5]}.html' in page
    )


def test_alerts_wait_together_and_a_partner_hears_of_its_own_field_alone(tmp_path, webhook, other_server):
    urls = [webhook.url, other_server.url, None]
    write_studies(tmp_path, urls)
    assess(tmp_path)
    write_studies(tmp_path, urls, porosity=0.3)
    webhook.answers.extend([503] * 3)
    assess(tmp_path)
    (tmp_path / "studies/2/study.toml").unlink()
    assert assess(tmp_path)["gone"] == ["lead"]
    assert len(webhook.taken) == 1 and "north: Oil" in webhook.taken[0]["text"]
    assert "south" not in json.dumps(webhook.taken) and "north" not in json.dumps(other_server.taken)


def test_a_copied_study_does_not_enter_the_other_s_history_and_all_share_a_cluster(tmp_path, monkeypatch):
    from geodask.engine import clusters

    started, start = [], clusters.scheduler_for
    monkeypatch.setattr(clusters, "scheduler_for", lambda *choices: started.append(1) or start(*choices))
    studies = write_studies(tmp_path, [None] * 3)
    with Launcher() as launcher:
        assess(tmp_path, launcher=launcher)
    (studies / "0/a copy.toml").write_text((studies / "0/study.toml").read_text().replace("0.2", "0.1"))
    copy, original, *_ = assess(tmp_path)["fields"]
    assert (original["status"], len(started)) == ("unchanged", 1) and "also that of 0/study.toml" in copy["error"]
    assert "holds no study" in geodask("assess", tmp_path / "history", "--history", tmp_path / "h", expect=2).stderr


@pytest.mark.parametrize("left", ["", 'name = "north"\n'])
def test_a_study_that_is_cut_short_keeps_its_history_and_leaves_the_partner_no_wiser(
    tmp_path, webhook, other_server, left
):
    write_studies(tmp_path, urls := [webhook.url, other_server.url, None])
    assess(tmp_path)
    (write_studies(tmp_path, urls, porosity=0.3) / "0/study.toml").write_text(left)
    night = assess(tmp_path)
    assert night["gone"] == [] and "north counts with its result" in " ".join(night["remarks"])
    assert (
        not re.search("north|lead|arithmetic|Reserves, oil", json.dumps(other_server.taken))
        and "Another study" in other_server.taken[0]["text"]
    )
    write_studies(tmp_path, urls, porosity=0.3)
    assess(tmp_path)
    assert "north: the assessment failed" in webhook.taken[0]["text"] and "north: Oil" in webhook.taken[0]["text"]


def test_no_alert_is_lost_while_the_only_webhook_is_unreadable_or_down(tmp_path, webhook):
    write_studies(tmp_path, urls := [webhook.url, None, None])
    assess(tmp_path)
    (write_studies(tmp_path, urls, porosity=0.3) / "0/study.toml").write_text("")
    assess(tmp_path)
    (write_studies(tmp_path, urls, porosity=0.3) / "2/study.toml").unlink()
    webhook.answers.extend([503] * 3)
    assess(tmp_path)
    (study := tmp_path / "studies/0/study.toml").write_text(
        study.read_text().replace("interest = 0.5", "interest = 0.05")
    )
    assess(tmp_path)
    [alert] = webhook.taken
    assert all(x in alert["text"] for x in ("south: Oil", "lead has no study", "working_interest was 0.5 and is 0.05"))
