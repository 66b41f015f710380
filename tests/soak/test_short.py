"""Short runs of the two long trials."""

from tests.soak import kills, load


def test_kills_lose_and_double_nothing(tmp_path):
    figures, faults = kills.run(tmp_path, 4)
    assert not any(faults.values()), faults
    assert set(figures["printed"]) == {"ipp-file", "ipp-cups", "drop-file", "drop-cups"}


def test_jobs_from_many_clients_all_arrive_in_order(tmp_path):
    _, faults = load.run(tmp_path, jobs=120, clients=20, queues=6)
    assert not any(faults.values()), faults
