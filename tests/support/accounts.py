"""A daemon with sign-in, and callers who have credentials for it."""

import base64
from urllib.parse import urlencode

from spooler.accounts.users import Users
from tests.support.daemon import Daemon
from tests.support.waiting import free_port
from tests.support.web import Caller

MASTER = "the administrator's sésame"
GROUPS = {"ann": ["staff"], "bob": ["staff"], "pat": ["pupils"], "dan": ["staff"], "ida": ["staff", "IT"]}


def password_of(name):
    return f"pässword:of {name}"


def basic(name, password=None):
    credentials = f"{name}:{password_of(name) if password is None else password}"
    return {"Authorization": "Basic " + base64.b64encode(credentials.encode()).decode()}


def school(folder):
    """The queue `office` is for the staff except dan, `hall` for every account, and `open` for anybody."""
    (folder / "var").mkdir()
    for name, groups in GROUPS.items():
        Users(folder / "var").add(name, password_of(name), groups)
    lpd, raw = free_port(), free_port()
    rule = {"allow_groups": "Staff", "deny_users": ["Dan"]}
    queues = {
        "office": {"printer": "file:out", "sign_in": rule, "raw": raw},
        "hall": {"printer": "file:hall", "sign_in": True, "drop_folder": "drop"},
        "open": {"printer": "file:open"},
    }
    daemon = Daemon(
        folder, queues=queues, lpd=lpd, tls=True, password=MASTER, sign_in={"administrators": "it"}
    )
    daemon.lpd, daemon.raw, daemon.users = lpd, raw, Users(folder / "var")
    return daemon


def with_password(daemon, name, password=None):
    return Caller(daemon, basic(name, password))


def with_token(daemon, name, password=None):
    made = with_password(daemon, name, password).post("/api/tokens", {"name": "a test"})
    assert made.status == 201, made.text
    caller = Caller(daemon, {"Authorization": f"Bearer {made.json['token']}"})
    caller.token = made.json
    return caller


def send_form(daemon, name, password=None, **more):
    fields = {"name": name, "password": password_of(name) if password is None else password, **more}
    return Caller(daemon).post("/sign-in", urlencode(fields), {"Origin": daemon.url})


def with_session(daemon, name, password=None):
    answer = send_form(daemon, name, password)
    assert answer.status == 303, answer.text
    return Caller(daemon, {"Cookie": answer.headers["Set-Cookie"].partition(";")[0], "Origin": daemon.url})
