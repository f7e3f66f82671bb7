"""Compares a link with a RaSTA profile of Eu.Doc.92. Nations may set other values (Eu.SCI.46)."""

from dataclasses import replace
from typing import NamedTuple

from scipdi.common.wording import duration, listed
from scipdi.events import Comparison, Evidence, LinkId, LinkSummary, Moment
from scipdi.settings import Settings
from scipdi.transport.messages import Fault, Recovery
from scipdi.transport.rasta.batch.confirmations import MWA

_TRANSPORTS = {"UDP": 147, "TLS": 148}  # their requirements
_TOLERANCE = 0.1  # of a period: a stack acts in cycles, and the capture point is not the sender


class _Profile(NamedTuple):
    """The values of one profile, and the requirements that set them."""

    transport: str
    t_max: float
    t_h: float
    # Numbers of the requirements, Eu.SCI.n:
    timeout: int
    heartbeat: int
    safety_code: int = 161
    check_code: int = 179
    n_sendmax: int = 164
    messages: int = 170
    mwa: int = 167
    channels: int = 177


PROFILES = {
    "udp": _Profile("UDP", 1.8, 0.3, 50, 53, 56, 75, 59, 65, 62, 72),
    "tls": _Profile("TLS", 1.8, 0.3, 228, 230),
    "tls-reduced-heartbeat": _Profile("TLS", 1.8, 0.6, 156, 159),
    "tls-fast-timeout": _Profile("TLS", 1.0, 0.3, 227, 229),
}


_T_SEQ = {"udp": 78, "tls": 232, "tls-reduced-heartbeat": 182, "tls-fast-timeout": 231}


def t_seq_requirement(settings: Settings) -> str | None:
    """None if the plant has set a T_seq of its own."""
    if settings.timers.t_seq != Settings.of_profile(settings.profile).timers.t_seq:
        return None
    return f"Eu.SCI.{_T_SEQ[settings.profile or 'udp']}"


class _Parameter(NamedTuple):
    """What was measured of one parameter, and what is required of it."""

    parameter: str
    measured: object
    required: str
    requirement: int
    near_enough: object = False


def compared(link: LinkSummary, name: str | None) -> LinkSummary:
    if name is None:
        return link
    profile, ends = PROFILES[name], link.ends
    period = max((each.heartbeat for each in ends if each.heartbeat), default=None)
    safety = None if link.safety_code == "unchecked" else link.safety_code.partition(",")[0]
    check = None if link.check_code == "unchecked" else link.check_code
    windows = listed(sorted({each.n_sendmax for each in ends if each.n_sendmax}))
    messages = max((each.most_messages or link.has_messages for each in ends), default=0)
    unconfirmed = max((each.confirms_after or 0 for each in ends), default=0)
    # One channel may as well be a capture of one network.
    counts = [sum(each.sender == end.id for each in link.channels) for end in ends]
    channels = max(counts) if counts and (min(counts) > 1 or max(counts) > 2) else None
    rows = [
        _Parameter(
            "heartbeat period",
            period and duration(period),
            duration(profile.t_h),
            profile.heartbeat,
            period and abs(period - profile.t_h) <= _TOLERANCE * profile.t_h,
        ),
        _Parameter("safety code", safety, "8 bytes", profile.safety_code),
        _Parameter("check code", check, "A", profile.check_code),
        _Parameter("N_sendmax", windows, "20", profile.n_sendmax),
        _Parameter("messages per PDU", int(messages), "1", profile.messages),
        _Parameter("transport", link.transport, profile.transport, _TRANSPORTS[profile.transport]),
        _reconnection(link, profile),
        _t_max(link, profile),
        _Parameter("MWA", unconfirmed, str(MWA), profile.mwa),
        _Parameter("number of channels", channels, "2", profile.channels),
    ]
    if profile.transport == "TLS":
        openings = [opening for each in ends for opening in each.tcp]
        rows.append(_option("TCP option SACK", [each.sack for each in openings], 202))
        rows.append(_option("TCP option timestamps", [each.timestamps for each in openings], 218))
    return replace(link, profile=tuple(map(_comparison, rows)))


def _reconnection(link: LinkSummary, profile: _Profile) -> _Parameter:
    """Inside TCP, a request is seen only once TCP is up again. So no wait is too long there."""
    earliest, latest = profile.t_max, 1.2 * profile.t_max
    required, shows_all = f"{earliest:.2f} to {latest:.2f} s", link.transport == "UDP"
    waits = [wait for each in link.ends for wait in each.waits]
    is_late = [wait for wait in waits if wait > latest + _TOLERANCE]
    waits = waits if shows_all else [each for each in waits if each not in is_late]
    wrong = [each for each in waits if each < earliest - _TOLERANCE or each in is_late]
    waiting = max((each.waiting or 0.0 for each in link.ends), default=0.0)
    if shows_all and not wrong and waiting > 2 * latest:
        return _Parameter("reconnection delay", f"over {2 * latest:.2f} s", required, 44)
    shown = listed(dict.fromkeys(f"{each:.2f} s" for each in wrong or waits[:1]))
    return _Parameter("reconnection delay", shown, required, 44, not wrong)


def _t_max(link: LinkSummary, profile: _Profile) -> _Parameter:
    """Stacks count it from the confirmed timestamp, or from the last PDU. Either is accepted.

    Some also take off the last round trip. A timeout that only this explains proves nothing.
    """
    timeouts = [each.timeouts for each in link.ends if each.timeouts]
    age = min((each[0] for each in timeouts), default=None)
    silence = max((each[1] for each in timeouts), default=0.0)
    is_long = silence > profile.t_max + 2 * _TOLERANCE
    fits = age is not None and age >= profile.t_max - _TOLERANCE and not is_long
    may_fit = all(each[2] >= profile.t_max - _TOLERANCE for each in timeouts)
    measured = silence if is_long else age if fits or not may_fit else None
    return _Parameter(
        "T_max", measured and duration(measured), duration(profile.t_max), profile.timeout, fits
    )


def _option(name: str, offers: list[bool | None], requirement: int) -> _Parameter:
    measured = "off" if False in offers else "on" if True in offers else None
    return _Parameter(name, measured, "on", requirement)


def _comparison(row: _Parameter) -> Comparison:
    measured = str(row.measured) if row.measured else None
    fits = None if measured is None else bool(row.near_enough) or measured == row.required
    return Comparison(row.parameter, measured, row.required, f"Eu.SCI.{row.requirement}", fits)


def fault(at: Moment, link: LinkId, comparison: Comparison, name: str | None) -> Fault:
    text = (
        f"the {comparison.parameter} between {{sender}} and {{receiver}} is {comparison.measured}; "
        f"the profile '{name}' requires {comparison.required}"
    )
    evidence = Evidence(
        hints=frozenset(["profile"]),
        requirement=comparison.requirement,
        subject=comparison.parameter,
    )
    return Fault(at, "profile-mismatch", text, link, link[1], evidence)


def recovery(at: Moment, link: LinkId, comparison: Comparison) -> Recovery:
    parameter = comparison.parameter
    text = f"the {parameter} between {{sender}} and {{receiver}} is now {comparison.measured}"
    return Recovery(at, "profile-mismatch", text, link, link[1], parameter)
