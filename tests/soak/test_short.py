"""Short runs of the two long trials."""

from tests.soak import contents, kills, load
from tests.support import sheets


def test_kills_lose_double_reorder_and_change_nothing(tmp_path):
    figures, faults = kills.run(tmp_path, 4)
    assert not any(faults.values()), faults
    assert set(figures["printed"]) == {"ipp-file", "ipp-cups", "drop-file", "drop-cups"}


def test_the_check_of_pages_names_the_jobs_that_are_wrong():
    name = next(name for name in map(str, range(99)) if len(contents.codes(name)) == 3)
    for options, wrong in (("", []), ("page-ranges=1-2", [name]), ("outputorder=reverse", [name])):
        jobs = [(name, sheets.job(contents.document(name), options))]
        assert contents.misprinted([*jobs, ("b", sheets.job(contents.document("b")))]) == wrong
    assert contents.misprinted([("a", sheets.job(contents.document("b")))]) == ["a"]


def test_jobs_from_many_clients_all_arrive_in_order(tmp_path):
    _, faults = load.run(tmp_path, jobs=120, clients=20, queues=6)
    assert not any(faults.values()), faults
