"""Which cause a finding points to."""

from scipdi.events import Finding, Severity
from scipdi.rules.causes import CAUSES, Cause

_BY_RULE = {
    "connect-unanswered": "no-rasta-answer",
    "link-silent": "peer-silent",
    "rasta-disconnect": "connection-dropped",
    "connection-lost": "connection-dropped",
    "channel-down": "channel-down",
    "bad-crc": "damaged-frames",
    "bad-safety-code": "damaged-frames",
    "retransmission": "packet-loss",
    **dict.fromkeys(
        ("channel-lossy", "channel-slow", "single-channel", "near-timeout"), "link-degraded"
    ),
    "slow-answer": "element-slow",
    "wrong-side-aspect": "wrong-side-aspect",
    "version-mismatch": "version-mismatch",
    "checksum-refused": "checksum-mismatch",
    "handshake-timeout": "element-not-answering",
    "unanswered-command": "element-not-answering",
    "element-unavailable": "element-unavailable",
    "report-differs": "element-not-following",
    "element-failure": "element-not-following",
    # With a reason that is not defined, the telegram itself is the violation.
    "abnormal-close": "protocol-violation",
    "pdi-reset": "protocol-violation",
    **dict.fromkeys(
        ("bad-identifier", "byte-order", "legacy-layout", "plant-mismatch", "profile-mismatch"),
        "configuration",
    ),
}
_BY_REASON = {
    **{
        (rule, n): "telegram-rejected"
        for rule in ("abnormal-close", "pdi-reset")
        for n in (1, 2, 3)
    },
    ("abnormal-close", 5): "version-mismatch",
    ("abnormal-close", 6): "element-not-answering",
    ("abnormal-close", 7): "checksum-mismatch",
    ("rasta-disconnect", 4): "peer-silent",
    ("rasta-disconnect", 7): "packet-loss",
}
_BY_HINT = {
    "never-answered": "no-rasta-answer",
    "peer-heard": "link-timeout",
    "superseded": "connection-dropped",
    "lost-damaged": "damaged-frames",
    "only-damaged": "damaged-frames",
}


def cause_of(finding: Finding) -> Cause:
    """What an error or a warning points to, taken by itself."""
    if finding.severity is Severity.ERROR:
        return CAUSES["protocol-violation"]
    evidence = finding.evidence
    by_hint = next((cause for hint, cause in _BY_HINT.items() if hint in evidence.hints), None)
    by_reason = _BY_REASON.get((finding.rule, evidence.reason or 0))
    return CAUSES[by_hint or by_reason or _BY_RULE[finding.rule]]
