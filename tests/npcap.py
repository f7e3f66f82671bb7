"""A model of Npcap behind Scapy's bindings, and of the clock, for `live` on any system.

It follows libpcap's pcap-npf.c: a read waits for the timeout unless the handle is non-blocking,
the driver's buffer drops what does not fit, and every read fails once the adapter is removed.
"""

from collections import deque
from ctypes import POINTER, Structure, c_char_p, c_long, c_ubyte, c_uint, cast, pointer

from support import SECOND

from scipdi.capture.live import adapter, listener
from scipdi.capture.live.interfaces import NetworkInterface
from scipdi.capture.live.libpcap import PcapHandle

GONE = b"The interface disappeared (error code ERROR_DEVICE_REMOVED/STATUS_DEVICE_REMOVED)"


class Clock:
    """Stands in for the module `time`. It moves only while the program sleeps or reads."""

    def __init__(self, start):
        self.nanoseconds, self.plans, self.worked = start, [], 0.0

    def time_ns(self):
        return self.nanoseconds

    def monotonic(self):
        return self.nanoseconds / SECOND

    def process_time(self):
        return self.worked

    thread_time = process_time

    def work(self, seconds):
        """On a machine that gives the program a third of a core."""
        self.worked += seconds / 3
        self.sleep(seconds)

    def sleep(self, seconds):
        self.nanoseconds += round(seconds * SECOND)
        while self.plans and self.plans[0][0] <= self.nanoseconds:
            self.plans.pop(0)[1]()

    def after(self, seconds, action):
        self.plans.append((self.nanoseconds + round(seconds * SECOND), action))
        self.plans.sort(key=lambda each: each[0])


class Card:
    """A network adapter, and the frames that will reach it."""

    def __init__(self, name, frames=(), link=1):
        self.interface = NetworkInterface(name, f"\\Device\\NPF_{{{name}}}")
        self.wire, self.link = deque(frames), link
        self.present = self.carrier = True
        self.refusal = None  # the status and the message of pcap_activate
        self.handle = None


class _Handle:
    """An open card in the pretended driver, with its buffer and its count of drops."""

    def __init__(self, card):
        self.card, self.error = card, b""
        self.buffer, self.held, self.size, self.drops = deque(), 0, 1_000_000, 0
        self.blocks, self.timeout = True, 0


class timeval(Structure):
    _fields_ = [("tv_sec", c_long), ("tv_usec", c_long)]


class Npcap:
    """Stands in for Scapy's bindings of Npcap. Its structures are named as in pcap.h."""

    class pcap_pkthdr(Structure):
        _fields_ = [("ts", timeval), ("caplen", c_uint), ("len", c_uint)]

    class pcap_stat(Structure):
        _fields_ = [("ps_recv", c_uint), ("ps_drop", c_uint)]

    class bpf_program(Structure):
        _fields_ = [("bf_len", c_uint)]

    class pcap_if_t(Structure):
        pass

    pcap_if_t._fields_ = [("next", POINTER(pcap_if_t)), ("name", c_char_p), ("flags", c_uint)]

    def __init__(self, cards, monkeypatch, start):
        self.cards, self.clock = cards, Clock(start)
        self.drift = 0  # of the driver's clock
        self.read_seconds = 0.0  # that each frame costs the program
        for module in (adapter, listener):
            monkeypatch.setattr(module, "time", self.clock)

    def listen(self, capture_filter=None):
        interfaces = [each.interface for each in self.cards]
        return listener.Listener(
            interfaces, capture_filter, lambda *given: PcapHandle(*given, self)
        )

    def change(self, card, **state):
        """Pulls or plugs in an adapter (`present`) or its cable (`carrier`)."""
        self._arrive(card)
        vars(card).update(state)
        if not card.present:
            card.handle = None

    def suspend(self, seconds):
        for card in self.cards:
            self.change(card, carrier=False)
        self.clock.nanoseconds += round(seconds * SECOND)
        for card in self.cards:
            self.change(card, carrier=True)

    def _arrive(self, card):
        while card.wire and card.wire[0][0] <= self.clock.nanoseconds:
            time, data = card.wire.popleft()
            if (handle := card.handle) and card.carrier:
                if handle.held + len(data) > handle.size:
                    handle.drops += 1
                else:
                    handle.buffer.append((time + self.drift, data))
                    handle.held += len(data)

    def pcap_create(self, device, error):
        return _Handle(next(c for c in self.cards if c.interface.device.encode() == device))

    def pcap_set_buffer_size(self, handle, size):
        handle.size = size

    def pcap_set_timeout(self, handle, milliseconds):
        handle.timeout = milliseconds

    def _accept(self, *arguments):
        return 0

    pcap_set_snaplen = pcap_set_promisc = pcap_setmintocopy = _accept
    pcap_setfilter = pcap_freecode = pcap_freealldevs = _accept

    def pcap_activate(self, handle):
        card = handle.card
        status, handle.error = card.refusal or (0 if card.present else -5, b"")
        if status >= 0:
            self._arrive(card)
            card.handle = handle
        return status

    def pcap_statustostr(self, status):
        return {-5: b"No such device exists"}[status]

    def pcap_geterr(self, handle):
        return handle.error

    def pcap_setnonblock(self, handle, value, error):
        handle.blocks = not value
        return 0

    def pcap_datalink(self, handle):
        return handle.card.link

    def pcap_compile(self, handle, program, text, optimise, netmask):
        return 0 if text == b"udp" else -1

    def pcap_next_ex(self, handle, header, data):
        if handle.card.handle is not handle:
            handle.error = GONE
            return -1
        self._arrive(handle.card)
        if not handle.buffer and handle.blocks:
            self.clock.sleep(handle.timeout / 1000)
            self._arrive(handle.card)
        if not handle.buffer:
            return 0
        time, frame = handle.buffer.popleft()
        handle.held -= len(frame)
        head = self.pcap_pkthdr(timeval(*divmod(time // 1000, 10**6)), len(frame), len(frame))
        handle.last = head, (c_ubyte * len(frame))(*frame)  # valid until the next read
        header[0], data[0] = pointer(head), cast(handle.last[1], POINTER(c_ubyte))
        self.clock.sleep(self.read_seconds)
        return 1

    def pcap_stats(self, handle, statistics):
        statistics.contents.ps_drop = handle.drops
        return 0

    def pcap_findalldevs(self, first, error):
        self._devices = None
        for card in filter(lambda each: each.present, self.cards):
            name, flags = card.interface.device.encode(), 0x16 if card.carrier else 0x26
            first[0] = self._devices = pointer(self.pcap_if_t(self._devices, name, flags))
        return 0

    def pcap_close(self, handle):
        if handle.card.handle is handle:
            handle.card.handle = None
