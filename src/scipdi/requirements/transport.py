"""What scipdi judges or cites of Eu.Doc.92 and Eu.Doc.100."""

from collections.abc import Iterator

from scipdi.requirements.requirement import Duty, Reach, Requirement

_INFOS = (58, 156, 159, 182, 227, 229, 231, 247)
_TRAFFIC = "Capture a few seconds of the link."
_SET_UP = "Capture the set-up of RaSTA."
_TCP_SET_UP = "Capture the set-up of TCP."
_UDP, _TLS, _REDUCED, _FAST = "udp", "tls", "tls-reduced-heartbeat", "tls-fast-timeout"
_ANY_TLS = "each TLS profile"


def _of_doc_92(number: int, subject: str, trial: str, reach: Reach, *rules: str) -> Requirement:
    kind = "Info" if number in _INFOS else "Req"
    return Requirement(f"Eu.SCI.{number}", subject, trial, Duty.BOTH, reach, rules, kind)


def _parameter(
    subject: str, trial: str, *numbers: tuple[int, str], rules: tuple[str, ...] = ()
) -> Iterator[Requirement]:
    """Each of `numbers` is for one profile."""
    for number, profile in numbers:
        where = profile if " " in profile else f"the profile {profile}"
        reach = Reach.PROFILE if trial else Reach.NOTHING
        text = f"In {where}, {subject}."
        yield _of_doc_92(
            number, text, trial, reach, *(("profile-mismatch", *rules) if trial else ())
        )


def _parameters() -> Iterator[Iterator[Requirement]]:
    silence = "Let the partner fall silent until RaSTA is disconnected."
    yield _parameter("RaSTA runs over UDP", _TRAFFIC, (147, _UDP))
    yield _parameter(
        "RaSTA runs inside TLS", "Capture the link, and give --keylog.", (148, _ANY_TLS)
    )
    yield _parameter("T_max is 1.8 s", silence, (50, _UDP), (228, _TLS), (156, _REDUCED))
    yield _parameter("T_max is 1 s", silence, (227, _FAST))
    yield _parameter(
        "a heartbeat comes every 300 ms", _TRAFFIC, (53, _UDP), (230, _TLS), (229, _FAST)
    )
    yield _parameter("a heartbeat comes every 600 ms", _TRAFFIC, (159, _REDUCED))
    yield _parameter("the safety code has 8 bytes", _TRAFFIC, (56, _UDP), (161, _ANY_TLS))
    yield _parameter("there is no check code", _TRAFFIC, (75, _UDP), (179, _ANY_TLS))
    yield _parameter("N_sendmax is 20", _SET_UP, (59, _UDP), (164, _ANY_TLS))
    yield _parameter(
        "a partner confirms after 10 PDUs at the latest (MWA)",
        "Just after its heartbeat, send it ten telegrams at once that need no answer; "
        "then do the same with more.",
        (62, _UDP),
        (167, _ANY_TLS),
    )
    yield _parameter(
        "a PDU holds one message", "Capture any telegram.", (65, _UDP), (170, _ANY_TLS)
    )
    yield _parameter(
        "a link has two channels",
        "Capture both networks.",
        (72, _UDP),
        (177, _ANY_TLS),
        rules=("single-channel",),
    )
    yield _parameter("TCP offers selective acknowledgement", _TCP_SET_UP, (202, _ANY_TLS))
    yield _parameter("TCP offers timestamps", _TCP_SET_UP, (218, _ANY_TLS))
    yield _parameter(
        "a new connection is requested after T_max to 1.2 T_max",
        "Let the partner of the end that opens RaSTA fall silent, and wait for the next request.",
        (44, "each profile"),
    )
    yield _parameter("T_seq is 100 ms", "", (78, _UDP), (232, _TLS))
    yield _parameter("T_seq is 50 ms", "", (182, _REDUCED), (231, _FAST))


def _of_doc_100(
    number: int, subject: str, trial: str, duty: Duty, reach: Reach, *rules: str
) -> Requirement:
    return Requirement(f"Eu.PoS.{number}", subject, trial, duty, reach, rules)


def _network(name: str, delay: tuple[int, str], loss: tuple[int, int]) -> Iterator[Requirement]:
    yield _of_doc_100(
        delay[0],
        f"{name} delays SCI by {delay[1]} at most.",
        "Capture both networks. The quickest round trip and the usual lag prove it.",
        Duty.NETWORK,
        Reach.NETWORK,
        "channel-slow",
    )
    yield _of_doc_100(
        loss[0],
        f"{name} loses less than {loss[1]}% of the packets of SCI.",
        "Capture both networks for two minutes or more.",
        Duty.NETWORK,
        Reach.NETWORK,
        "channel-lossy",
    )


_DIAGNOSTICS = "Capture the partner's diagnostics too: OPC UA on TCP port 4840, with VLAN tags."

CATALOGUE = (
    _of_doc_92(257, "Numbers are little-endian.", "Capture any telegram.", Reach.ALL, "byte-order"),
    *(each for rows in _parameters() for each in rows),
    _of_doc_92(
        239,
        "TCP sends a segment again after 200 ms at first.",
        "Block the partner's port, so that TCP must repeat its first segment. Then free it.",
        Reach.TCP,
    ),
    _of_doc_92(46, "A nation may set other values for the parameters of RaSTA.", "", Reach.NOTHING),
    _of_doc_92(58, "No more PDUs are unconfirmed than the peer's N_sendmax.", "", Reach.NOTHING),
    _of_doc_92(
        247, "T_max exceeds three heartbeats, two round trips and T_seq.", "", Reach.NOTHING
    ),
    *_network("A wired network", (1063, "50 ms"), (1067, 1)),
    *_network("A fast radio network", (1191, "250 ms"), (1194, 5)),
    *_network("A slow radio network", (1097, "1.3 s"), (1100, 1)),
    _of_doc_100(101, "Loss is measured over five minutes.", "", Duty.NETWORK, Reach.NOTHING),
    _of_doc_100(
        1014,
        "A partner has two independent network interfaces.",
        "Capture both networks. Two IP addresses and two MAC addresses prove it.",
        Duty.BOTH,
        Reach.LINK,
        "wrong-network",
    ),
    _of_doc_100(
        653,
        "All frames of one interface have the same priority.",
        "Capture both directions of a link.",
        Duty.NETWORK,
        Reach.LINK,
        "wrong-priority",
    ),
    _of_doc_100(
        1140,
        "SCI is kept apart from the other kinds of traffic, by its DSCP or by its VLAN.",
        _DIAGNOSTICS,
        Duty.BOTH,
        Reach.LINK,
    ),
    _of_doc_100(
        1104,
        "SCI has a higher priority than the other kinds of traffic.",
        _DIAGNOSTICS,
        Duty.BOTH,
        Reach.LINK,
    ),
    _of_doc_100(1158, "The MTU is 1,280 bytes.", _TCP_SET_UP, Duty.BOTH, Reach.TCP),
)
