"""Compares a link with a RaSTA profile of Eu.Doc.92. Nations may set other values (Eu.SCI.46)."""

from dataclasses import replace
from typing import NamedTuple

from scipdi.common.wording import duration, listed
from scipdi.events import Comparison, Evidence, LinkId, LinkSummary, Moment
from scipdi.settings import Settings
from scipdi.transport.messages import Fault, Recovery

_TRANSPORTS = {"UDP": 147, "TLS": 148}  # their requirements
_TOLERANCE = 0.1  # of a period: a stack acts in cycles, and the capture point is not the sender


class _Profile(NamedTuple):
    """The values of one profile, and the requirements that set them."""

    transport: str
    t_max: float
    t_h: float
    # Numbers of the requirements, Eu.SCI.n:
    heartbeat: int
    safety_code: int = 161
    check_code: int = 179
    n_sendmax: int = 164
    messages: int = 170


PROFILES = {
    "udp": _Profile("UDP", 1.8, 0.3, 53, 56, 75, 59, 65),
    "tls": _Profile("TLS", 1.8, 0.3, 230),
    "tls-reduced-heartbeat": _Profile("TLS", 1.8, 0.6, 159),
    "tls-fast-timeout": _Profile("TLS", 1.0, 0.3, 229),
}


_T_SEQ = {"udp": 78, "tls": 232, "tls-reduced-heartbeat": 182, "tls-fast-timeout": 231}


def t_seq_requirement(settings: Settings) -> str | None:
    """None if the plant has set a T_seq of its own."""
    if settings.timers.t_seq != Settings.of_profile(settings.profile).timers.t_seq:
        return None
    return f"Eu.SCI.{_T_SEQ[settings.profile or 'udp']}"


def compared(link: LinkSummary, name: str | None) -> LinkSummary:
    if name is None:
        return link
    profile, period, waited = PROFILES[name], link.heartbeat, link.reconnection
    safety = None if link.safety_code == "unchecked" else link.safety_code.partition(",")[0]
    check = None if link.check_code == "unchecked" else link.check_code
    earliest, latest = profile.t_max, 1.2 * profile.t_max
    rows = (
        _Parameter(
            "heartbeat period",
            period and duration(period),
            duration(profile.t_h),
            profile.heartbeat,
            period and abs(period - profile.t_h) <= _TOLERANCE * profile.t_h,
        ),
        _Parameter("safety code", safety, "8 bytes", profile.safety_code),
        _Parameter("check code", check, "A", profile.check_code),
        _Parameter("N_sendmax", listed(link.n_sendmax), "20", profile.n_sendmax),
        _Parameter("messages per PDU", link.messages_per_pdu, "1", profile.messages),
        _Parameter("transport", link.transport, profile.transport, _TRANSPORTS[profile.transport]),
        _Parameter(
            "reconnection delay",
            None if waited is None else f"{waited:.2f} s",
            f"{earliest:.2f} to {latest:.2f} s",
            44,
            waited is not None and earliest - _TOLERANCE <= waited <= latest + _TOLERANCE,
        ),
    )
    return replace(link, profile=tuple(map(_comparison, rows)))


class _Parameter(NamedTuple):
    """What was measured of one parameter, and what is required of it."""

    parameter: str
    measured: object
    required: str
    requirement: int
    near_enough: object = False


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
