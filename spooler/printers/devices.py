"""Find the kind of device that a printer's address stands for. Each kind is loaded when it is first used."""

import pkgutil

from spooler.printers.device import Device

_DEVICES = {
    "cups": "spooler.printers.cups:CupsDevice",
    "file": "spooler.printers.folder:FolderDevice",
    "ipp": "spooler.printers.ipp:IppDevice",
    "ipps": "spooler.printers.ipp:IppDevice",
    "socket": "spooler.printers.appsocket:SocketDevice",
}


def device_class(scheme: str) -> type[Device]:
    kind: type[Device] = pkgutil.resolve_name(_DEVICES[scheme])
    return kind
