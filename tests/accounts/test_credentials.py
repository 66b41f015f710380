"""Passwords, sessions and tokens: how they start and end, and that they are written nowhere."""

import asyncio
import json
import time

import pytest

from spooler.accounts import guesses
from spooler.accounts.account import Account
from spooler.accounts.authentication import Authentication
from spooler.accounts.sessions import Sessions
from spooler.accounts.tokens import Tokens
from spooler.cli.connection import Connection
from spooler.config.loading import load_config
from spooler.errors import ConfigurationError, NotAllowedError
from tests.support.accounts import MASTER, password_of, send_form, with_password, with_session, with_token
from tests.support.daemon import letter, write_config
from tests.support.web import Caller, spooler


def test_the_users_command_changes_what_a_running_daemon_accepts(daemon):
    def users(*arguments, input=None):
        return spooler(daemon, "users", *arguments, input=input)

    assert users("add", "Zoë", "-g", "Pupils,choir", input="first password\r\n").output == "added zoë\n"
    session, token = (
        with_session(daemon, "ZOË", "first password"),
        with_token(daemon, "zoë", "first password"),
    )
    assert session.get("/api/account").json == {
        "user": "zoë",
        "groups": ["choir", "pupils"],
        "administrator": False,
    }
    assert users("groups", "zoë", "it").exit_code == 0
    assert session.get("/api/account").json["administrator"]
    assert {"name": "zoë", "groups": ["it"]} in json.loads(users("list", "--json").stdout)["users"]

    assert users("password", "zoë", input="second password\n").exit_code == 0
    old = with_password(daemon, "zoë", "first password")
    assert [caller.get("/api/account").status for caller in (old, session, token)] == [401, 401, 200]
    assert (
        users("remove", "zoë").exit_code == 0 and users("add", "zoë", input="a namesake's\n").exit_code == 0
    )
    assert token.get("/api/account").status == 401

    for arguments, typed, said in (
        (("add", "ann"), "long enough", "already a user"),
        (("add", "a:b"), "long enough", "a user's name has"),
        (("add", "new"), "short", "a password has"),
        (("add", "new"), "", "a password has"),
        (("remove", "nobody"), "", "no user 'nobody'"),
    ):
        result = users(*arguments, input=typed)
        assert result.exit_code and said in result.output
    file = daemon.folder / "var/accounts/users.json"
    assert file.stat().st_mode & 0o777 == 0o600 and "$argon2id$" in file.read_text()


def test_the_command_line_signs_in_and_out(daemon, tmp_path):
    def run(*arguments, **more):
        return spooler(daemon, *arguments, "--server", daemon.url, XDG_CONFIG_HOME=str(tmp_path), **more)

    (file := tmp_path / "a.pdf").write_bytes(letter())
    printing = ("print", file, "-d", "office", "-o", "user=bob", "-o", "job-hold-until=indefinite", "--json")
    assert "spooler login" in run(*printing).stderr
    assert run("login", "--user", "ann", input="wrong\n").exit_code == 19
    assert "as ann until" in run("login", "--user", "ann", input=password_of("ann")).output
    saved = tmp_path / "spooler/tokens.json"
    assert saved.stat().st_mode & 0o777 == 0o600 and "ssword" not in saved.read_text()
    assert '"user": "ann"' in run(*printing).stdout
    secret = json.loads(saved.read_text())[daemon.url]["token"]
    assert run("logout").exit_code == 0
    assert run(*printing).exit_code == run(*printing, SPOOLER_TOKEN=secret).exit_code == 19

    bob = {"SPOOLER_USER": "bob", "SPOOLER_PASSWORD": password_of("bob")}
    made = json.loads(run("tokens", "create", "invoices", "--json", **bob).stdout)
    assert '"user": "bob"' in run(*printing, SPOOLER_TOKEN=made["token"]).stdout
    listed = run("tokens", "list", **bob).output
    assert made["id"] in listed and made["token"] not in listed
    assert with_password(daemon, "ann").call("DELETE", f"/api/tokens/{made['id']}").status == 404
    assert made["id"] not in with_password(daemon, "ann").get("/api/tokens").text
    assert run("tokens", "revoke", made["id"], SPOOLER_PASSWORD=MASTER).exit_code == 0
    assert run(*printing, SPOOLER_TOKEN=made["token"]).exit_code == 19


def test_a_refused_command_asks_on_a_terminal(daemon, monkeypatch):
    answers = {"Name": "ida", "Password": password_of("ida")}
    monkeypatch.setattr("click.prompt", lambda question, **how: answers.pop(question))
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    assert Connection(port=daemon.port).get("/api/account")["user"] == "ida" and not answers


def test_a_session_serves_only_the_daemons_own_page(daemon):
    cookie = send_form(daemon, "ann").headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Lax" in cookie
    bare = Caller(daemon, {"Cookie": cookie.partition(";")[0]})
    for headers in (
        {},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert bare.post("/api/tokens", {"name": "x"}, headers).status == 403
    assert (
        Caller(daemon)
        .post("/sign-in", "name=ann", {"Sec-Fetch-Site": "cross-site"})
        .text.startswith("requests")
    )
    assert bare.get("/api/account").status == 200
    assert bare.post("/sign-out", None, {"Origin": daemon.url}).status == 303
    assert bare.get("/api/account").status == 401


def test_signing_in_leads_only_to_the_daemons_own_pages(daemon):
    assert send_form(daemon, "ann", next="/printers/hall?a=b").headers["Location"] == "/printers/hall?a=b"
    for target in ("//x.invalid", "/\\x.invalid", "https://x.invalid", "/\t/x.invalid", "/a\r\nb: c"):
        assert send_form(daemon, "ann", next=target).headers["Location"] == "/"


def test_the_form_takes_the_administrators_password(daemon):
    holder = with_session(daemon, "ann", MASTER)
    assert holder.get("/api/account").json == {"user": None, "groups": [], "administrator": True}


def test_no_secret_is_written_or_shown(daemon):
    token, session = with_token(daemon, "ann"), with_session(daemon, "ann")
    jobs = [token.submit(), with_password(daemon, "x", token.token["token"]).submit(), session.submit()]
    assert {token.ended(job)["user"] for job in jobs} == {"ann"}
    assert send_form(daemon, "typed-as-the-name", "typed-wrongly").status == 403
    administrator = with_password(daemon, "ida")
    paths = ("/metrics", "/history", "/api/jobs", "/api/usage.csv", "/api/tokens", "/account")
    texts = [administrator.get(path).body for path in (*paths, *(f"/api/jobs/{job}/report" for job in jobs))]
    files = [file for file in daemon.folder.rglob("*") if file.is_file() and file != daemon.config]
    assert {"daemon.log", "jobs.db", "tokens.json"} <= {file.name for file in files}
    everything = b"".join([*texts, *(file.read_bytes() for file in files)])
    encoded = administrator.headers["Authorization"].split()[1]
    secrets = (token.token["token"], session.headers["Cookie"].partition("=")[2], encoded)
    for secret in (*secrets, "ssword:of", "administrator's s", "typed-"):
        assert secret.encode() not in everything


def test_tokens_and_sessions_expire(tmp_path, monkeypatch):
    account, tokens, sessions = Account("ann", frozenset(), "1"), Tokens(tmp_path), Sessions()
    (_, brief), (_, lasting) = tokens.create(account, "a", 1), tokens.create(account, "b", None)
    cookie, later = sessions.start(account, 3600), time.time() + 86401
    assert tokens.find(brief) and sessions.find(cookie)
    monkeypatch.setattr(time, "time", lambda: later)
    assert not tokens.find(brief) and not sessions.find(cookie) and Tokens(tmp_path).find(lasting)


async def test_guessing_is_slowed_without_locking_others_out(tmp_path, monkeypatch):
    monkeypatch.setattr(guesses, "WINDOW", 1e9)
    config = load_config(write_config(tmp_path, state_dir=".", sign_in=True, password=MASTER))
    authentication = Authentication(lambda: config)
    for name in ("ann", "bob"):
        authentication.users.add(name, password_of(name))
    burst = (authentication.by_password("a", "Ann", f"guess {number}") for number in range(15))
    said = [str(error) for error in await asyncio.gather(*burst, return_exceptions=True)]
    assert sum("too many" in text for text in said) == 5
    for name, password in (("ann", password_of("ann")), ("any", MASTER)):
        with pytest.raises(NotAllowedError):
            await authentication.by_password("a", name, password)
    assert await authentication.by_password("a", "bob", password_of("bob"))
    assert await authentication.by_password("b", "ann", password_of("ann"))
    monkeypatch.setattr(guesses, "WINDOW", 0)
    assert await authentication.by_password("a", "ann", password_of("ann"))


ON = "sign_in: {administrators: it}\n"
QUEUE = "queues: {office: {printer: 'file:out', sign_in: %s}}\n"
LDAP = "sign_in: {administrators: it, ldap: {base: dc=x, %s}}"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (QUEUE % "yes", "nobody could sign in"),
        ("sign_in: yes", "nobody could administer"),
        (ON + "listen: 0.0.0.0:8631\nallow: 10.0.0.0/8", "unencrypted"),
        (ON + "listen: 0.0.0.0:8631\nallow: 10.0.0.0/8\ntls: {required: no}", "unencrypted"),
        (ON + QUEUE % "", "would guard nothing"),
        (ON + QUEUE % "{allow_groups: }", "would guard nothing"),
        (ON + QUEUE % "{deny_users: 'ann, bob'}", "a list of them"),
        (ON + QUEUE % "{deny_users: '@pupils'}", "a plain name"),
        (LDAP % "url: 'http://x'", "write ldaps://HOST"),
        (LDAP % "url: 'ldaps://x', bind_dn: cn=a", "go together"),
        (LDAP % "url: 'ldaps://x', ca_certificate: none.pem", "there is no file"),
    ],
)
def test_a_configuration_that_would_not_protect_is_refused(tmp_path, text, said):
    (tmp_path / "spooler.yaml").write_text(text)
    with pytest.raises(ConfigurationError, match=said):
        load_config(tmp_path / "spooler.yaml")


def test_an_empty_allow_list_admits_nobody(tmp_path):
    (tmp_path / "spooler.yaml").write_text(ON + QUEUE % "{allow_users: []}")
    assert not load_config(tmp_path / "spooler.yaml").queues["office"].sign_in.admits("ann", {"staff"})
