"""The print form's groups, and the fields that it makes of a PPD's options."""

from spooler.config.loading import load_config
from spooler.web.choices import form_fields, form_groups
from spooler.web.ppd_fields import with_whole_pin
from spooler.web.templating import sentence
from tests.support import ppds
from tests.support.daemon import write_config

DIGITS = ("HPFIDigit", "HPSEDigit", "HPTHDigit", "HPFTDigit")
FEATURES = [
    ppds.feature("Smooth", {"On": "", "Off": ""}).replace("/Smooth", "/Gl<E4>ttung"),
    "*OpenGroup: Finish/Folding",
    ppds.feature("Booklet", {"None": "", "Left": ""}),
    "*CloseGroup: Finish\n*OpenGroup: JobLog/Job Log",
    ppds.feature("UserCode", {"None": "", "1001": "(1001) pop"}),
    '*CustomUserCode True: "/code exch def"\n*ParamCustomUserCode Code: 1 passcode 4 8\n',
    "*CloseGroup: JobLog\n*OpenGroup: Secure",
    ppds.feature("HPPinPrnt", {"False": "", "True": "/locked true def"}),
    *(ppds.feature(name, {str(n): f"/{name} {n} def" for n in range(10)}) for name in DIGITS),
    "*CloseGroup: Secure\n",
]


def queue_with(folder, options=""):
    path = write_config(folder, queues={"office": {"printer": "file:out", "options": options}})
    return load_config(path), "office", ppds.profile(*FEATURES)


def test_a_ppds_options_keep_its_groups_and_no_two_fields_share_a_label(tmp_path):
    _, _, groups = form_groups(*queue_with(tmp_path))
    assert {group.title: [each.label for each in with_whole_pin(group).fields] for group in groups} == {
        "General": ["Glättung"],
        "Folding": ["Booklet (by the printer)"],
        "Job Log": ["UserCode"],
        "Secure": ["HPPinPrnt", "PIN"],
    }
    labels = [each.label for each in form_fields(*queue_with(tmp_path))]
    assert len(labels) == len(set(labels))


def test_a_queues_own_pin_is_not_shown(tmp_path):
    fields = {each.name: each for each in form_fields(*queue_with(tmp_path, "UserCode=1001 HPFIDigit=7"))}
    assert (fields["UserCode"].default, fields["HPFIDigit"].default) == ("", "")


def test_backticks_become_code_and_markup_stays_text():
    assert sentence("set `a: <b>` <i>") == "set <code>a: &lt;b&gt;</code> &lt;i&gt;."
