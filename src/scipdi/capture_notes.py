"""What the inputs hold and lack, as counts for the summary and as notes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scipdi.capture import records as capture
from scipdi.columns import Column
from scipdi.network.records import CONTENT_NAMES, Content
from scipdi.network.stage import Network
from scipdi.wording import WHOLE_FRAMES, counted, listed

Note = tuple[str, str]  # its rule and its text


class CaptureNotes:
    def __init__(self, network: Network, keylog: Path | None) -> None:
        self._network, self._keylog = network, keylog
        self._counts = np.zeros(len(Content), np.int64)
        self._keys_given = keylog is not None
        self._sealed_records = self.dropped = self.skipped_lines = 0

    @property
    def frames(self) -> int:
        return int(self._counts.sum())

    @property
    def undecrypted(self) -> int:
        return self._sealed_records + self._network.undecrypted

    def count(self, contents: Column) -> None:
        """What each frame of a batch turned out to hold."""
        self._counts += np.bincount(contents, minlength=len(Content))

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
        if not contents[Content.RASTA] + contents[Content.SCI]:
            yield ("nothing-found", self._why_nothing(encrypted))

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
                "It was read as a text log, which needs one whole telegram or PDU a line. "
                "Another analyzer's text format is read only if an installed tshark knows it"
            )
        elif self._counts[Content.UNKNOWN_LINK]:
            advice = "Capture on an Ethernet interface, or on Linux's `any`"
        else:
            advice = "Check the mirror port, and that no capture filter hides VLAN traffic"
        return f"no RaSTA and no SCI; the frames are {holds}. {advice}"

    def contents(self) -> dict[str, int]:
        counts = self._counts
        return {name: int(counts[kind]) for kind, name in CONTENT_NAMES.items() if counts[kind]}
