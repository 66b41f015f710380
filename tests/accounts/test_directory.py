"""Signing in against a private slapd."""

import base64
import signal
import socket

import pytest

from spooler.accounts.authentication import Authentication
from spooler.accounts.directory import Directory
from spooler.accounts.users import Users
from spooler.config.loading import load_config
from spooler.errors import DaemonUnavailableError, NotAllowedError
from tests.support.accounts import send_form, with_password, with_session, with_token
from tests.support.daemon import Daemon, write_config
from tests.support.slapd import BASE, SEARCHER_PASSWORD, Slapd, write_certificate
from tests.support.web import Caller, spooler

PASSWORD = "from-the-directory"


def entry(name, *lines):
    return "\n".join((f"dn: {name},{BASE}", *lines)) + "\n\n"


def person(cn, *lines):
    classes = ("objectClass: person", "objectClass: extensibleObject")
    return entry(f"cn={cn}", *classes, "sn: x", f"userPassword: {PASSWORD}", *lines)


def group(cn, *members, more=()):
    listed = (f"member: cn={member},{BASE}" for member in members)
    return entry(f"cn={cn}", "objectClass: groupOfNames", "objectClass: extensibleObject", *listed, *more)


def sid(number):
    domain = bytes.fromhex("010500000000000515000000") + b"*()\\\0abcdefg"
    return "objectSid:: " + base64.b64encode(domain + number.to_bytes(4, "little")).decode()


LDIF = "".join(
    [
        person("Lee (Maths)", "uid: Lee", "gidNumber: 700"),
        person("Kim", "uid: kim", "uid: kimberly"),
        person("Leaver", "uid: leaver"),
        person("Twin One", "uid: twin"),
        person("Twin Two", "uid: twin"),
        group("Maths", "Lee (Maths)", "Staff"),  # a circle of groups
        group("Staff", "Maths", "Win"),
        entry("cn=it", "objectClass: posixGroup", "gidNumber: 1", "memberUid: kim"),
        entry("cn=primary", "objectClass: posixGroup", "gidNumber: 700"),
        entry("cn=choir", "objectClass: groupOfUniqueNames", f"uniqueMember: cn=Kim,{BASE}"),
        person(
            "Win",
            *("objectClass: user", "sAMAccountName: Win", "userPrincipalName: w.in@school.test"),
            *(
                "userAccountControl: 512",
                "accountExpires: 9223372036854775807",
                "primaryGroupID: 513",
                sid(1104),
            ),
        ),
        person("Off", "objectClass: user", "sAMAccountName: off", "userAccountControl: 514"),
        person("Old", "objectClass: user", "sAMAccountName: old", "accountExpires: 130000000000000000"),
        person("Pc", "objectClass: user", "objectClass: computer", "sAMAccountName: pc$"),
        group("Domain Users", "Nobody", more=[sid(513)]),
    ]
)


@pytest.fixture(scope="module")
def slapd(tmp_path_factory):
    with Slapd(tmp_path_factory.mktemp("slapd"), LDIF) as running:
        yield running


def configured(folder, keys):
    return load_config(write_config(folder, sign_in={"administrators": "it", "ldap": keys}))


def directory(folder, keys):
    return Directory(configured(folder, keys).sign_in.ldap)


@pytest.mark.parametrize("way", ["ldaps", "ldap"])
def test_names_and_groups_are_the_directorys(slapd, tmp_path, way):
    users = directory(tmp_path, slapd.keys(url=getattr(slapd, way)))
    lee, kim = users.verify("LEE", PASSWORD), users.verify("kimberly", PASSWORD)
    assert (lee.name, lee.groups) == ("lee", {"maths", "staff", "primary"})
    assert (kim.name, kim.groups) == ("kim", {"it", "choir"}) and users.find("kim") == kim


def test_wrong_credentials_are_refused(slapd, tmp_path):
    users = directory(tmp_path, slapd.keys())
    for password in ("", "wrong", PASSWORD + "\0x", "\udc80"):
        assert users.verify("lee", password) is None
    for name in ("", "nobody", "twin", "l*", "lee)(uid=*", "lee\0", "\\", "\udc80"):
        assert users.verify(name, PASSWORD) is None
    narrow = directory(tmp_path, slapd.keys(user_filter="(gidNumber=700)"))
    assert narrow.verify("lee", PASSWORD) and not narrow.verify("kim", PASSWORD)


def test_active_directorys_names_groups_and_shut_accounts(slapd, tmp_path):
    users = directory(tmp_path, slapd.keys(kind="active-directory"))
    for name in ("win", "SCHOOL\\win", "w.in@school.test"):
        account = users.verify(name, PASSWORD)
        assert (account.name, account.groups) == ("win", {"staff", "maths", "domain users"})
    assert [users.find(name) for name in ("off", "old", "pc$", "lee")] == [None] * 4


def test_a_server_that_cannot_be_trusted_gets_no_password(slapd, tmp_path, monkeypatch):
    monkeypatch.setenv("LDAPTLS_REQCERT", "never")
    (tmp_path / "empty.pem").write_text("no certificate")
    other = str(write_certificate(tmp_path))
    for changes in (
        {"ca_certificate": other},
        {"ca_certificate": other, "url": slapd.ldap},
        {"ca_certificate": None},
        {"ca_certificate": "empty.pem"},
        {"url": slapd.misnamed},
        {"bind_password": "wrong"},
    ):
        with pytest.raises(DaemonUnavailableError, match="the directory at ldap"):
            directory(tmp_path, slapd.keys(**changes)).verify("lee", PASSWORD)


async def test_the_next_server_stands_in_and_the_file_works_without_any(slapd, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        dead = f"ldaps://127.0.0.1:{closed.getsockname()[1]}"
        assert directory(tmp_path, slapd.keys(url=[dead, slapd.ldaps])).verify("lee", PASSWORD)
        config = configured(tmp_path, slapd.keys(url=dead))
        config.state_dir.mkdir()
        Users(config.state_dir).add("spare", "for emergencies")
        authentication = Authentication(lambda: config)
        assert await authentication.by_password("here", "spare", "for emergencies")
        with pytest.raises(DaemonUnavailableError):
            await authentication.by_password("here", "lee", PASSWORD)


async def test_the_directory_cannot_lend_a_name_of_the_file(slapd, tmp_path):
    config = configured(tmp_path, slapd.keys())
    config.state_dir.mkdir()
    Users(config.state_dir).add("kim", "of the file")
    for name in ("kim", "kimberly"):
        with pytest.raises(NotAllowedError):
            await Authentication(lambda: config).by_password("here", name, PASSWORD)


def test_the_daemon_signs_in_by_the_directory(slapd, tmp_path):
    queues = {"office": {"printer": "file:out", "sign_in": {"allow_groups": "staff"}}}
    with Daemon(tmp_path, queues=queues, sign_in={"administrators": "it", "ldap": slapd.keys()}) as daemon:
        lee, kim = with_password(daemon, "Lee", PASSWORD), with_session(daemon, "kim", PASSWORD)
        job = lee.ended(lee.submit())
        assert (job["user"], job["state"]) == ("lee", "completed")
        assert kim.post("/api/queues/office/jobs", b"text").status == 403
        assert [caller.get("/api/usage").status for caller in (kim, lee, Caller(daemon))] == [200, 403, 401]
        assert send_form(daemon, "lee", "").status == 403
        assert "the directory answers over TLS" in spooler(daemon, "check").output

        leaver = with_token(daemon, "leaver", PASSWORD), with_session(daemon, "leaver", PASSWORD)
        assert [caller.get("/api/account").status for caller in leaver] == [200, 200]
        with Directory(load_config(daemon.config).sign_in.ldap)._connected() as connection:
            connection.delete_s(f"cn=Leaver,{BASE}")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.until(lambda: "reloaded" in daemon.log())
        assert [caller.get("/api/account").status for caller in leaver] == [401, 401]
    assert PASSWORD not in daemon.log() and SEARCHER_PASSWORD not in daemon.log()
