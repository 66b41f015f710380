"""Two daemons behind one CUPS class, with one of them killed."""

from spooler.ipp.codes import Operation
from tests.support.daemon import Daemon, files_in, letter, title_of
from tests.support.network import InstalledCupsd, Ipp
from tests.support.waiting import until


def test_a_class_goes_on_without_a_dead_daemon_whose_own_jobs_wait_for_it(tmp_path):
    def printed(daemon):
        return sorted(title_of(file.read_bytes()) for file in files_in(daemon.folder / "out"))

    for name in ("north", "south"):
        (tmp_path / name).mkdir()
    (tmp_path / "a.pdf").write_bytes(letter())
    with Daemon(tmp_path / "north") as north, Daemon(tmp_path / "south") as south, InstalledCupsd() as cups:
        for daemon in (north, south):
            uri = f"spooler://127.0.0.1:{daemon.port}/office"
            cups.add_printer(daemon.folder.name, uri, ppd=cups.ppd)
            cups.run("lpadmin", "-p", daemon.folder.name, "-c", "both")
        cups.run("cupsenable", "both")
        cups.run("cupsaccept", "both")

        for daemon in (north, south):
            Ipp(daemon.port).ok(Operation.PAUSE_PRINTER)
        cups.run("lp", "-d", "both", "-t", "held", tmp_path / "a.pdf")
        [dead] = until(lambda: [daemon for daemon in (north, south) if "event=accepted" in daemon.log()])
        alive = south if dead is north else north
        dead.kill()
        Ipp(alive.port).ok(Operation.RESUME_PRINTER)
        for title in ("one", "two"):
            cups.run("lp", "-d", "both", "-t", title, tmp_path / "a.pdf")
        alive.until(lambda: printed(alive) == ["one", "two"])

        dead.start()
        Ipp(dead.port).ok(Operation.RESUME_PRINTER)
        until(lambda: not cups.run("lpstat", "-o"), explain=cups.log)
        assert (printed(dead), printed(alive)) == (["held"], ["one", "two"])

        # One that dies while it is idle is offered a job first, which then goes to the other.
        dead.kill()
        for title in ("three", "zero"):
            cups.lp("both", "-t", title, tmp_path / "a.pdf")
        assert printed(alive) == ["one", "three", "two", "zero"]
