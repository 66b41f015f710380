"""The configuration in docs/school.md does what the page says."""

import re
from pathlib import Path

import yaml

from spooler.config.loading import load_config
from tests.support.accounts import password_of, with_session
from tests.support.daemon import Daemon, files_in, letter, write_config
from tests.support.web import Caller, spooler

PAGE = (Path(__file__).parents[2] / "docs" / "school.md").read_text()
WHOLE, WITH_DIRECTORY = map(yaml.safe_load, re.findall(r"(?s)```yaml\n(.*?)```", PAGE))


def test_the_configurations_are_accepted(tmp_path):
    (tmp_path / "ca.pem").touch()
    WITH_DIRECTORY["sign_in"]["ldap"]["ca_certificate"] = "ca.pem"
    assert load_config(write_config(tmp_path, **WHOLE | WITH_DIRECTORY | {"state_dir": "var"})).sign_in.ldap


def test_people_sign_in_release_their_jobs_and_meet_their_quota(tmp_path):
    queues = {
        name: keys | {"printer": f"file:{name}", "shared": False} for name, keys in WHOLE["queues"].items()
    }
    with Daemon(tmp_path, queues=queues, sign_in=WHOLE["sign_in"]) as daemon:
        for line in re.findall(r"(?m)^sudo spooler (users add .*)", PAGE):
            assert not spooler(daemon, *line.split(), input=password_of(line.split()[2])).exit_code
        (file := tmp_path / "report.pdf").write_bytes(letter())
        assert not spooler(daemon, "login", "--user", "ann", input=password_of("ann")).exit_code
        assert not spooler(daemon, "print", file, "-d", "library").exit_code
        ann, pat, ida = (with_session(daemon, name) for name in ("ann", "pat", "ida"))
        assert ann.job(1)["state"] == "held"
        assert ["report.pdf" in one.get("/printers/library").text for one in (ann, pat)] == [True, False]
        assert not spooler(daemon, "release", 1, "-d", "staffroom").exit_code
        assert ann.ended(1)["state"] == "completed" and files_in(tmp_path / "staffroom")

        small, large = pat.submit(queue="library"), pat.submit(queue="library", copies=500)
        assert pat.post(f"/api/jobs/{small}/release", {"queue": "staffroom"}).status == 403
        for job, state in ((small, "completed"), (large, "failed")):
            assert pat.post(f"/api/jobs/{job}/release", {"queue": "library"}).status == 200
            assert pat.ended(job)["state"] == state
        assert "499" in pat.job(large)["message"] and len(files_in(tmp_path / "library")) == 1
        assert pat.get("/api/queues/library").json["balance"]["impressions"]["left"] == 499
        assert Caller(daemon, {"Spooler-User": "pat"}).get("/api/queues/library").json["balance"] is None
        assert {row["user"] for row in ida.get("/api/usage").json["usage"]} == {"ann", "pat"}
