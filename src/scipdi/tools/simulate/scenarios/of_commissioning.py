"""A scenario in which testers disturb the plant on purpose."""

from collections.abc import Iterator

from scipdi.layers import light_signal as ls
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.network import Captured
from scipdi.tools.simulate.scenarios.catalogue import scenario

_PULLED = ((8.0, 13.0), (17.0, 22.0))  # each network in turn
_REPAIRED_AT = 26.0


def _pulled(capture: list[Captured]) -> Iterator[Captured]:
    for each in capture:
        start, end = _PULLED[each.copy.channel] if each.copy else (0.0, 0.0)
        if not start <= each.time < end:
            yield each


@scenario(
    "A lamp fails and is repaired. In between, each network is pulled for 5 s.",
    signals=2,
    duration=32,
    rewire=_pulled,
)
def commissioning(signal: Signal) -> None:
    if not signal.at_stop:
        signal.work()
    signal.say(ls.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="proceed")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=signal.delay(), basic_aspect="caution")
    signal.link.wait(1)
    signal.show(basic_aspect="stop")
    signal.link.wait(_REPAIRED_AT - signal.link.now)
    signal.show(basic_aspect="proceed")
