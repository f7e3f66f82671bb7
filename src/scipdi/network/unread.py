"""Counts, by name, the frames that may hold RaSTA and could not be opened."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.common.columns import Column
from scipdi.network import headers
from scipdi.network.headers import Cursors
from scipdi.network.records import CONTENT_NAMES, FLOW, PORTS, Content

_UNREADABLE = np.zeros(len(Content), bool)
_UNREADABLE[[Content.MACSEC, Content.ESP, Content.VPN, Content.TLS, Content.DTLS]] = True
_UNREADABLE[[Content.UNKNOWN_LINK, Content.NESTED, Content.CUT]] = True
_APPLICATION_DATA = 23
_VERSIONS = (0x0301, 0x0302, 0x0303, 0xFEFD, 0xFEFF)  # of TLS and DTLS
# TLS on the ports below 1024 and on these is another service's: remote desktop, OPC UA, SIP,
# WinRM, syslog, web servers and MQTT.
_OTHER_SERVICES = (3389, 4843, 5061, 5986, 6514, 8443, 8883)


class UnreadFrames:
    """Counts the frames that may hold RaSTA and could not be opened, by what they are."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._of_tls: Counter[bytes] = Counter()  # by flow

    def acquit(self, is_readable: Callable[[bytes], bool]) -> None:
        """TLS may only sign its records, and then the PDUs in them are read."""
        for flow in [each for each in self._of_tls if is_readable(each)]:
            self.counts -= Counter({CONTENT_NAMES[Content.TLS]: self._of_tls.pop(flow)})

    def add(self, cursors: Cursors, contents: Column, was_cut: Column) -> None:
        rows = np.flatnonzero(_UNREADABLE.take(contents))
        if not len(rows):
            return
        kinds = contents[rows]
        encrypted = (kinds == Content.TLS) | (kinds == Content.DTLS)
        harmless = (kinds == Content.CUT) & ~was_cut[rows]  # too short for RaSTA on the wire too
        harmless[encrypted] = ~_may_be_rasta(cursors, rows[encrypted])
        rows, kinds = rows[~harmless], kinds[~harmless]
        flows = cursors.flow[rows[kinds == Content.TLS]]
        self._of_tls.update(flows.view(f"V{FLOW.size}").ravel().tolist())
        evict_oldest(self._of_tls, limits.TCP_STREAMS)
        links = np.where(kinds == Content.UNKNOWN_LINK, cursors.layer[rows], 0)
        for (kind, link), count in Counter(
            zip(kinds.tolist(), links.tolist(), strict=True)
        ).items():
            named = link and len(self.counts) < limits.INTERFACES
            self.counts[f"of {headers.layer_name(link)}" if named else CONTENT_NAMES[kind]] += count


def _may_be_rasta(cursors: Cursors, rows: Column) -> Column:
    """Whether each record is application data, between ports that no other service owns."""
    buffer, at = cursors.buffer, cursors.at[rows]
    ports = cursors.flow[rows, PORTS].copy().view(">u2")
    version = buffer.numbers(">u2", at + 1)
    header = np.where(version >> 8 == 3, 5, 13)
    whole = at + header + buffer.numbers(">u2", at + header - 2) <= cursors.end[rows]
    found: Column = whole & (buffer.numbers("u1", at) == _APPLICATION_DATA)
    found &= np.isin(version, _VERSIONS)
    found &= ((ports >= 1024) & ~np.isin(ports, _OTHER_SERVICES)).all(axis=1)
    return found
