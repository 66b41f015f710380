import pickle
import random

import msgspec

from spooler.model.report import ObjectWarnings, Report, page_list


def test_one_cause_is_one_warning_that_keeps_its_place():
    report = Report()
    report.warn("An image is lost.")
    report.warn("Other.")
    report.warn("An image is lost.", [7, 0])
    assert report.warnings == ["Page 7: An image is lost.", "Other."]
    report.warn("An image is lost.", [6, 2, 5, 7])
    report.warn("An image is lost.")
    assert report.warnings == ["Pages 2, 5-7: An image is lost.", "Other."]


def test_an_object_names_the_pages_before_and_after_its_warning():
    report = Report()
    font = ObjectWarnings(report)
    font.used_on(1)
    assert not report.warnings
    font.warn("Replaced.")
    font.used_on(4)
    assert report.warnings == ["Pages 1, 4: Replaced."]


def test_a_list_of_pages_reads_back_as_those_pages():
    chance = random.Random(1)
    for _ in range(200):
        pages = sorted(chance.sample(range(1, 30), chance.randint(1, 25)))
        ranges = [part.split("-") for part in page_list(pages).partition(" ")[2].split(", ")]
        assert [page for ends in ranges for page in range(int(ends[0]), int(ends[-1]) + 1)] == pages
    assert page_list(range(1, 100, 2)).endswith("37, 39 and 30 more")


def test_the_stored_form_has_only_the_fields():
    report = Report()
    report.warn("Lost.", [1])
    assert msgspec.json.decode(msgspec.json.encode(report)) == report.as_dict()
    for copy in (
        msgspec.json.decode(msgspec.json.encode(report), type=Report),
        pickle.loads(pickle.dumps(report)),
    ):
        copy.warn("Other.", [2])
        assert copy.warnings == ["Page 1: Lost.", "Page 2: Other."]
