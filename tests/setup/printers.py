"""Printers on loopback for the tests of adding, each served by a thread, and drivers for them."""

import asyncio
import threading
from contextlib import contextmanager

from spooler.ipp.codes import Tag
from spooler.ipp.message import attribute
from tests.support import ppds
from tests.support.ipp_printer import IppPrinter

ACME_ID = "MFG:Acme;MDL:Office 100dn;CMD:PCL,POSTSCRIPT;"


def acme(formats=("image/pwg-raster",), **settings):
    printer = IppPrinter(formats=formats, **settings)
    printer.more = [
        attribute("printer-make-and-model", Tag.TEXT, "Acme Office 100dn"),
        attribute("printer-device-id", Tag.TEXT, ACME_ID),
        attribute("printer-location", Tag.TEXT, "Hall <b>2</b>"),
    ]
    return printer


@contextmanager
def running(printer):
    loop = asyncio.new_event_loop()
    loop.run_until_complete(printer.__aenter__())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield printer
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.run_until_complete(printer.__aexit__())
        loop.close()


def install_drivers(folder, **files):
    """Make a CUPS installation that has Acme's PPD and `files`, and return the variables that name it."""
    (folder / "model").mkdir(parents=True)
    for name, data in ({"acme": ppds.ppd(ppds.duplex())} | files).items():
        (folder / "model" / f"{name}.ppd").write_bytes(data)
    return {"CUPS_DATADIR": str(folder), "CUPS_SERVERBIN": str(folder)}
