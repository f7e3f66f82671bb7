"""What the inputs hold and lack, as counts for the summary and as notes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scipdi.capture import records as capture
from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.common.wording import WHOLE_FRAMES, counted, listed
from scipdi.network.records import CONTENT_NAMES, Content
from scipdi.network.stage import Network

Note = tuple[str, str]  # its rule and its text


class CaptureNotes:
    """Counts what the frames hold, and says what part of them could not be read."""

    def __init__(self, network: Network, keylog: Path | None) -> None:
        self._network, self._keylog = network, keylog
        self._counts = np.zeros(len(Content), np.int64)
        self._keys_given = keylog is not None
        self._sealed_records = self.dropped = self.skipped_lines = 0
        self._wrappers: dict[str, tuple[int, int]] = {}  # the least and the greatest offset

    @property
    def frames(self) -> int:
        return int(self._counts.sum())

    @property
    def undecrypted(self) -> int:
        return self._sealed_records + self._network.undecrypted

    def count(self, contents: Column) -> None:
        """What each frame of a batch turned out to hold."""
        self._counts += np.bincount(contents, minlength=len(Content))
        ours = (contents == Content.RASTA) | (contents == Content.SCI)
        for name, offset in self._network.search.wrappers(ours):
            if name in self._wrappers or len(self._wrappers) < limits.NOTES_PER_RULE:
                least, greatest = self._wrappers.get(name, (offset, offset))
                self._wrappers[name] = min(least, offset), max(greatest, offset)

    def add(self, record: capture.Record) -> Iterator[Note]:
        match record:
            case capture.Damage(message):
                yield "capture-truncated", message
            case capture.Drops(count):
                self.dropped += count
                text = f"the capturing machine lost {counted(count, 'frame')}; gaps may be its own"
                if self._counts[Content.SCI]:
                    text += ", and without RaSTA so may the findings before this one"
                yield "capture-drops", text
            case capture.Unread(lines, encrypted_records):
                self.skipped_lines += lines
                self._sealed_records += encrypted_records
            case capture.SourceEnded(reason=reason) if reason:
                yield "capture-interrupted", reason
            case capture.Remark(rule, message):
                yield rule, message
            case capture.Keys():
                self._keys_given = True

    def closing(self, duplicates: int) -> Iterator[Note]:
        contents = self._counts
        encrypted = int(contents[Content.TLS] + contents[Content.DTLS])
        if duplicates:
            copies = counted(duplicates, "copy", "copies")
            text = f"{copies} came twice on the same channel, as a mirror port does; merged"
            yield ("capture-duplicates", text)
        if self._network.overflowed:
            text = "too many IP packets or TCP streams were in pieces at once; some were given up"
            yield ("limit-reached", text)
        if self._keys_given and self._network.cut_contents & {Content.TLS, Content.DTLS}:
            text = "the snap length has cut encrypted records, so they and what follows may be lost"
            yield ("frame-cut", text)
        if self._network.cut_streams:
            text = f"the snap length has cut TCP segments, and so telegrams: {WHOLE_FRAMES}"
            yield ("frame-cut", text)
        if self.undecrypted:
            text = (
                f"{counted(self.undecrypted, 'record')} could not be decrypted: the key log "
                "lacks their keys, or the capture lacks their handshake or a segment"
            )
            yield ("still-encrypted", text)
        for name, (least, greatest) in self._wrappers.items():
            size = counted(least, "byte") if least == greatest else f"{least} to {greatest} bytes"
            text = f"traffic was found inside {name}, behind {size} of unknown meaning, and is read"
            yield ("wrapper-found", text)
        if unread := self._unread():
            yield ("unread-traffic", unread)
        if not contents[Content.RASTA] + contents[Content.SCI]:
            yield ("nothing-found", self._why_nothing(encrypted))

    def _unread(self) -> str:
        network, search = self._network, self._network.search
        counts = dict(sorted(network.unread.counts.items()))
        sealed = counts.keys() & {CONTENT_NAMES[Content.TLS], CONTENT_NAMES[Content.DTLS]}
        if network.has_plaintext or self.undecrypted:  # `still-encrypted` counts what is left
            counts = {name: count for name, count in counts.items() if name not in sealed}
        if self._wrappers:
            counts["that came before their wrapper was recognised"] = search.passed_over
            counts["with further packets behind their first"] = search.crowded
        if not (total := sum(counts.values())):
            return ""
        names = listed(f"{count:,} {name}" for name, count in counts.items() if count)
        if sealed & counts.keys():
            advice = "Give the key log with --keylog FILE"
        elif CONTENT_NAMES[Content.CUT] in counts:
            advice = f"Next time, {WHOLE_FRAMES}"
        else:
            advice = "Capture where the traffic is plain Ethernet, outside any tunnel or encryption"
        return f"{counted(total, 'frame')} may hold RaSTA and could not be read: {names}. {advice}"

    def _why_nothing(self, encrypted: int) -> str:
        contents = self.contents()
        if not contents:
            return "the capture holds no frames. Check the interface and the capture filter"
        holds = listed((f"{count:,} {name}" for name, count in contents.items()), most=20)
        if encrypted and not self._keys_given:
            advice = "RaSTA may be inside the encryption: give the key log with --keylog FILE"
        elif encrypted and not (self._keylog or self.undecrypted):
            advice = "Its own keys are used if it is a file, with tshark installed and no --follow"
        elif encrypted:
            advice = "Check that the key log is of this run, and that the handshake was captured"
        elif self._counts[Content.CUT] or Content.TCP in self._network.cut_contents:
            advice = f"The snap length has cut frames: {WHOLE_FRAMES}"
        elif self._counts[Content.HEX_LINE]:
            advice = (
                "It was read as a text log, but its bytes are no frame, PDU or telegram. "
                "Another analyzer's text format is read only if an installed tshark knows it"
            )
        elif self._counts[[Content.MACSEC, Content.ESP, Content.VPN]].any():
            advice = "RaSTA may be inside the encryption: capture between that and the equipment"
        elif self._counts[Content.UNKNOWN_LINK]:
            advice = "Capture on an Ethernet interface, or on Linux's `any`"
        else:
            advice = "Check the mirror port, and that no capture filter hides VLAN traffic"
        return f"no RaSTA and no SCI; the frames are {holds}. {advice}"

    def contents(self) -> dict[str, int]:
        counts = self._counts
        return {name: int(counts[kind]) for kind, name in CONTENT_NAMES.items() if counts[kind]}
