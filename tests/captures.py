"""Captures as pairs of nanoseconds and frame, and what recorders and networks do to them."""

import struct
from random import Random

from support import SECOND, pcap, saved

from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import ETHERNET, Frames
from scipdi.capture.source import read_source

SOURCE, DESTINATION, PORTS = slice(26, 30), slice(30, 34), slice(34, 38)


def loaded(path):
    batches = (each for each in read_source(str(path)) if isinstance(each, Frames))
    return [p for b in batches for p in zip(b.rows["time"].tolist(), b.packets(), strict=True)]


def network_of(data):
    """1 or 2."""
    return data[27]


def is_outward(data):
    """From the interlocking, which is host 1."""
    return data[28:30] == b"\0\1"


def later(capture, seconds, only=lambda data: True):
    return [(time + round(seconds * SECOND) * only(data), data) for time, data in capture]


def within(capture, start, end):
    """Seconds from its first frame."""
    return [each for each in capture if start <= (each[0] - capture[0][0]) / SECOND < end]


def changed(data, place, value):
    start = place.start if isinstance(place, slice) else place
    return data[:start] + bytes(value) + data[start + len(value) :]


def routed(data, ip_id, hops):
    """With this IP id, and so many routers later."""
    return changed(changed(data, 18, struct.pack(">H", ip_id)), 22, [64 - hops])


def in_files(folder, capture, edges, seed=0):
    """Cut before these frames, under names that say nothing of their order."""
    folder.mkdir(exist_ok=True)
    names = Random(seed).sample(range(10**5, 10**6), len(edges) + 1)
    for name, start, end in zip(names, [0, *edges], [*edges, len(capture)], strict=True):
        saved(folder / f"x{name}y.pcap", pcap(capture[start:end]))
    return folder


def on_interfaces(path, *captures, order=None):
    """One pcapng with an interface for each capture, sorted by time or by `order`."""
    frames = [(*each, index) for index, capture in enumerate(captures) for each in capture]
    times, data, sources = zip(*sorted(frames, key=order or (lambda each: each[0])), strict=True)
    batch = Frames.of(data, times, ETHERNET, 1)
    batch.rows["source"] = sources
    encoder = PcapngEncoder([f"eth{index}" for index in range(len(captures))])
    described = b"".join(encoder.interface(index, ETHERNET) for index in range(len(captures)))
    return saved(path, encoder.header() + described + encoder.frames(batch))
