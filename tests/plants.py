"""Plants with faults, and the truth about when each fault was there."""

from random import Random
from typing import NamedTuple

from support import P, S, packets, pcap, saved, started

from scipdi import layers as la
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.elements import Detection, Point, Signal

SECONDS = 100


def until(element, time):
    element.link.wait(max(time - element.link.now, 0))


def works_until(element, time):
    while element.link.now < time - 7:
        element.work()
        element.link.wait(element.link.random.uniform(0.5, 2))
    until(element, time)


def channel_down(signal, end):
    signal.link.outage = signal.link.now, end
    works_until(signal, end)


def channel_slow(signal, end):
    usual, signal.link.lag = signal.link.lag, 0.4
    works_until(signal, end)
    signal.link.lag = usual


def channel_lossy(signal, end):
    first = len(signal.link.sent)
    until(signal, end)
    signal.link.sent[first:] = [
        each._replace(channels=(0,)) if each.number % 2 else each
        for each in signal.link.sent[first:]
    ]


def _at_proceed(signal):
    if not signal.at_stop:
        signal.show(basic_aspect="stop")
    signal.show(basic_aspect="proceed")


def wrong_side(signal, end):
    _at_proceed(signal)
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    until(signal, end)
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="stop")
    signal.at_stop = True


def lamp_failure(signal, end):
    _at_proceed(signal)
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    until(signal, end)
    signal.show(basic_aspect="stop")


def hangs(signal, end):
    _at_proceed(signal)
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    until(signal, end)
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="stop")
    signal.at_stop = True


def misaddressed(signal, end):
    while signal.link.now < end:
        aspect = "proceed" if signal.at_stop else "stop"
        signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect=aspect)
        signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect=aspect, receiver="OTHER")
        signal.at_stop = aspect == "stop"
        signal.link.wait(0.5)


def unavailable(signal, end):
    signal.say(la.Msg_PDI_Not_Available)
    until(signal, end)
    signal.say(la.Msg_PDI_Available)
    signal.shake_hands()


def reset(signal, end):
    signal.say(la.Msg_Reset_PDI, reason=3)
    until(signal, end)
    signal.shake_hands()


def power_cut(signal, end):
    link = signal.link
    link.ends[S].silent = True
    link.wait(2.2)
    link.disconnect(P, reason=4)
    while link.now < end - 2:
        link.wait(1.9)
        link.request()
    until(signal, end)
    signal.start()


def trailed(point, end):
    point.say(la.Msg_Point_Position, position="unintended position")
    until(point, end)
    point.say(la.Msg_Point_Position, position=point.position)


def disturbed(detection, end):
    section = {"sender": detection.operational + "X"}
    detection.say(la.Msg_TVPS_Occupancy_Status, occupancy="disturbed", **section)
    until(detection, end)
    detection.say(la.Msg_TVPS_Occupancy_Status, occupancy="vacant", **section)


# Each script, the kind of element that it is for, and the rule that it breaks.
FAULTS = {
    channel_down: (Signal, "channel-down"),
    channel_slow: (Signal, "channel-slow"),
    channel_lossy: (Signal, "channel-lossy"),
    wrong_side: (Signal, "wrong-side-aspect"),
    lamp_failure: (Signal, "report-differs"),
    hangs: (Signal, "unanswered-command"),
    misaddressed: (Signal, "wrong-identifier"),
    unavailable: (Signal, "element-unavailable"),
    reset: (Signal, "pdi-reset"),
    power_cut: (Signal, "link-silent"),
    trailed: (Point, "element-failure"),
    disturbed: (Detection, "element-failure"),
}


class Plant(NamedTuple):
    """Three elements, of which the first has a fault in each of the spans."""

    elements: list
    rule: str
    spans: list

    def saved(self, folder):
        return saved(folder / "plant.pcap", pcap(packets(*self.elements)))


def plant(script, spans, seconds=SECONDS, seed=0):
    kind, rule = FAULTS[script]
    elements = [started(kind, seed=seed), started(number=2, seed=seed), started(number=3)]
    for start, end in spans:
        works_until(elements[0], start)
        script(elements[0], min(end, seconds + 1))
    for each in elements:
        works_until(each, seconds)
        each.link.sent = [pdu for pdu in each.link.sent if pdu.time < seconds]
    return Plant(elements, rule, spans)


def any_plant(seed):
    """The seeds take the faults in turn. Half of the plants have theirs to the end."""
    dice = Random(seed)
    start = dice.uniform(10, 30)
    end = dice.choice([start + dice.uniform(12, 25), 2 * SECONDS])
    return plant(list(FAULTS)[seed % len(FAULTS)], [(start, end)], seed=seed)


def time_of(seconds):
    """Of a moment of the simulation, in seconds since 1970."""
    return wire.START + seconds
