"""Random dialogues through random captures. `--hypothesis-profile long` tries many more."""

from random import Random
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st
from support import SECOND, P, S, analyse, datagrams, packets, said, started

from scipdi import layers as la
from scipdi.layers.register import STANDARD
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.kinds import KINDS
from scipdi.tools.simulate.scenarios import SCENARIOS
from scipdi.transport.rasta.stage import RastaStage


def close(element):
    element.close()
    element.shake_hands()


def maintain(element):
    element.link.wait(0.5)
    element.say(la.Cd_Release_PDI_for_Maintenance)
    element.say(la.Msg_PDI_Available, after=1)
    element.shake_hands()


def reconnect(element):
    element.close()
    element.link.disconnect()
    element.link.wait(0.5)
    element.start()


def cross(element):
    endings = element.telegram(la.Cd_Close_PDI), element.telegram(la.Msg_Reset_PDI)
    element.link.cross(*endings, element.link.random.choice([P, S]))
    element.shake_hands()


def retransmit(element):
    element.link.lose(P, element.telegram(la.Cd_Close_PDI), seen=element.link.random.random() < 0.5)
    element.shake_hands()


def unavailable(element):
    element.say(la.Msg_PDI_Not_Available)
    element.say(la.Msg_PDI_Available, after=1)
    element.shake_hands()


def work(element):
    element.work()


def idle(element):
    element.link.wait(element.link.random.uniform(0, 5))


HEALTHY = [work, work, idle, close, maintain, reconnect]
LEGAL = [*HEALTHY, cross, retransmit, unavailable]  # these give warnings
ALL_KINDS = [kind.load() for kind in KINDS.values()]
# After a late join, only their telegrams show which partner is the primary.
FIELD_ELEMENTS = [kind for kind in ALL_KINDS if not STANDARD.interface(kind.protocol).adjacent]
seeds = st.integers(0, 2**16)


@st.composite
def dialogues(draw, steps=HEALTHY, kinds=FIELD_ELEMENTS, number=1):
    element = started(draw(st.sampled_from(kinds)), number, seed=draw(seeds))
    if type(element) not in FIELD_ELEMENTS:  # no other is ever suspended
        steps = [step for step in steps if step not in (maintain, unavailable)]
    for step in draw(st.lists(st.sampled_from(steps), max_size=8)):
        step(element)
    return element


def as_capture(copies):
    frames = wire.frames(sorted(copies))
    return list(zip(frames.rows["time"].tolist(), frames.packets(), strict=True))


def disturbed(copies, dice, lag):
    """The second channel lags, and the mirror port doubles some copies."""
    copies = [each._replace(time=each.time + lag * each.channel) for each in copies]
    return copies + [each._replace(time=each.time + 5e-5) for each in copies if dice.random() < 0.1]


@given(dialogues(kinds=ALL_KINDS), seeds, st.floats(0, 0.099))
def test_a_healthy_dialogue_gives_each_telegram_once_and_no_finding(element, seed, lag):
    result = analyse(as_capture(disturbed(datagrams(element), Random(seed), lag)))
    assert [each.data for each in result.telegrams] == [data for _, _, data in said(element)]
    assert result.rules == []


@given(dialogues(LEGAL, ALL_KINDS), seeds, st.floats(0, 0.15), st.sampled_from([0, 0.03, 0.1, 0.4]))
def test_no_capture_of_a_legal_dialogue_gives_an_error(element, seed, lag, hidden):
    dice = Random(seed)
    element.link.sent = [each for each in element.link.sent if dice.random() >= hidden]
    capture = as_capture(disturbed(datagrams(element), dice, lag))
    first = dice.choice([0, dice.randrange(len(capture))])
    assert analyse(capture[first : dice.randint(first + 1, len(capture))]).errors == []


@given(dialogues(kinds=ALL_KINDS), seeds, st.sampled_from([0, 0.03, 0.1]))
def test_no_capture_of_a_healthy_dialogue_gives_a_warning(element, seed, hidden):
    dice = Random(seed)
    # With both its Close and its disconnection hidden, nothing tells an end from a restart.
    element.link.sent = [p for p in element.link.sent if dice.random() >= hidden or p.type == 6216]
    capture = packets(element)
    first = dice.randrange(len(capture))
    assert analyse(capture[first : dice.randint(first + 1, len(capture))]).rules == []


ERRORS = [
    *("unknown-protocol", "unknown-type", "wrong-length", "wrong-direction", "wrong-identifier"),
    *("illegal-value", "unexpected-telegram", "wrong-version-result", "incomplete-status"),
    *("repeated-telegram", "malformed-pdu"),
]


@given(
    dialogues(kinds=[Signal]),
    st.sampled_from(ERRORS),
    st.lists(st.sampled_from(HEALTHY), max_size=4),
)
def test_one_fault_gives_exactly_its_error(signal, rule, afterwards):
    SCENARIOS[rule].script(signal)
    for step in afterwards:
        step(signal)
    assert analyse(packets(signal)).rules == [rule]


@st.composite
def stations(draw):
    """Faults of any kind, among long stretches of jittering heartbeats, some of them damaged."""
    dice, elements = Random(draw(seeds)), []
    for number in range(1, draw(st.integers(1, 3)) + 1):
        signal = started(number=number, seed=draw(seeds), period=dice.choice([0.2, 0.3, 0.75]))
        start = dice.uniform(0, 30)
        signal.link.outage = start, start + dice.choice([0, 0.5, 5])
        for name in draw(st.lists(st.sampled_from(list(SCENARIOS)), max_size=2)):
            signal.link.wait(dice.uniform(2, 8))
            if SCENARIOS[name].victim is Signal:
                SCENARIOS[name].script(signal)
        signal.link.wait(dice.uniform(2, 12))
        elements.append(signal)
    copies = datagrams(*elements, check=dice.choice("AC"), safety_size=dice.choice([0, 8, 8]))
    copies = [each._replace(time=each.time + dice.uniform(0, 0.002)) for each in copies]
    capture = as_capture(disturbed(copies, dice, dice.choice([0, 0, 0.05, 0.35])))
    for _ in range(dice.randrange(4)):
        del capture[dice.randrange(len(capture))]
        time, data = capture[index := dice.randrange(len(capture))]
        at = dice.randrange(42, len(data))
        capture[index] = (
            time,
            data[:at] + bytes([data[at] ^ 1 << dice.randrange(8)]) + data[at + 1 :],
        )
    step, at = dice.choice([0, 0, -3, 1, 60]) * SECOND, dice.randrange(len(capture))
    return [(time + step * (n > at), data) for n, (time, data) in enumerate(capture)]


def events(capture, **options):
    """As text: damage can make a second link with the same ids, and that equals only itself."""
    return [repr(each) for each in analyse(capture, **options).events]


@given(stations(), st.lists(st.integers(1, 1000), max_size=12), st.integers(20, 400))
def test_results_do_not_depend_on_where_batches_are_cut(capture, cuts, size):
    cuts = [*cuts, *range(0, len(capture), size)]
    assert events(capture, cuts=cuts) == events(capture)


@given(stations())
def test_leaving_out_routine_heartbeats_changes_nothing(capture):
    quick = events(capture)
    with patch.object(RastaStage, "omits_routine", False):
        assert quick == events(capture)
