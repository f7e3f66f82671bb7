"""Which link a copy belongs to."""

import pytest
from support import HANDSHAKE, analyse, datagrams, started

from scipdi.tools.simulate import wire


def station(seed, delay, vlan=None, element=0):
    """Always the same RaSTA ids. `element` gives the addresses."""
    signal = started(seed=seed)
    for _ in range(3):
        signal.link.wait(2)
        signal.work()
    signal.close()
    signal.link.disconnect()
    signal.link.wait(1)
    signal.start()
    signal.link.wait(4)
    signal.close()
    signal.link.disconnect()
    frames = wire.frames(
        [e._replace(time=e.time + delay, element=element) for e in datagrams(signal)], vlan
    )
    return list(zip(frames.rows["time"].tolist(), frames.packets(), strict=True))


# At 7.3 s the first station is not connected, so another address would be a standby's.
@pytest.mark.parametrize(
    ("other", "delay"),
    [({"vlan": 20}, delay) for delay in (0, 0.001, 3, 7.3)]
    + [({"vlan": 10, "element": 5}, delay) for delay in (0, 0.001, 3)],
)
@pytest.mark.parametrize("first", [0, 41], ids=["from the start", "joined late"])
def test_two_stations_with_the_same_ids_are_two_links(delay, first, other):
    result = analyse(sorted(station(1, 0, vlan=10) + station(2, delay, **other))[first:])
    assert (result.rules, len(result.summary.sessions)) == ([], 2)
    assert [(each.ids[1], each.channel_count, each.loss) for each in result.summary.links] == [
        (0x1001, 2, 0)
    ] * 2
    assert first or len(result.names) == 2 * (2 * len(HANDSHAKE) + 8)


def test_a_mirror_port_that_copies_with_and_without_the_tag_makes_no_twin():
    result = analyse(sorted(station(1, 0, vlan=10) + station(1, 0.00005)))
    (link,) = result.summary.links
    assert (result.rules, link.channel_count, list(result.notes)) == ([], 2, ["capture-duplicates"])


def test_two_ends_with_one_id_are_named_as_unread():
    capture = [(time, f[:54] + f[58:62] + f[58:]) for time, f in station(0, 0) if f[58] == 0x61]
    result = analyse(capture)
    assert result.rules == [] and "0x61 to the same id" in result.notes["unread-traffic"]
