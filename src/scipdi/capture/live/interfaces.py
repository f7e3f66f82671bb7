"""The machine's network interfaces, as Scapy finds them."""

import logging
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion

_NO_NPCAP = "live capture needs Npcap: install it from npcap.com, or with Wireshark"


@dataclass(frozen=True, slots=True)
class NetworkInterface:
    """A network interface of this machine, on which `live` can listen."""

    name: str
    device: str  # what libpcap calls it; on Windows, \Device\NPF_{...}
    description: str = ""
    address: str = ""


def scapy_settings() -> Any:
    # It would warn of link types that it cannot dissect, and of what we say ourselves.
    logging.getLogger("scapy").setLevel(logging.ERROR)
    from scapy.config import conf

    conf.route_autoload = conf.route6_autoload = False
    try:
        import scapy.arch  # noqa: F401 - finds the interfaces
    except (ImportError, AttributeError) as error:  # a system library lacks a function
        raise InputError(printable(f"Scapy cannot capture on this system: {error}")) from None
    if sys.platform == "win32" and not conf.use_npcap:
        raise InputError(_NO_NPCAP)
    return conf


def list_interfaces() -> list[NetworkInterface]:
    return [
        NetworkInterface(each.name, each.network_name, each.description or "", each.ip or "")
        for each in sorted(scapy_settings().ifaces.values(), key=lambda each: each.index)
    ]


def choose(word: str, interfaces: Sequence[NetworkInterface]) -> NetworkInterface:
    """Find an interface as tshark does: by its name, its device's name or its number."""
    for spelling in (str, str.casefold):
        for each in interfaces:
            if spelling(word) in (spelling(each.name), spelling(each.device)):
                return each
    if word.isdecimal() and 1 <= int(word) <= len(interfaces):
        return interfaces[int(word) - 1]
    hint = suggestion(word, (each.name for each in interfaces))
    raise InputError(
        printable(f"there is no interface {word}.{hint or ' `scipdi interfaces` lists them.'}")
    )
