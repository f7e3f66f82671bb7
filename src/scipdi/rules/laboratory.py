"""Rules that hold only with a device under test."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule
from scipdi.rules.trials import Trial

CATALOGUE = (
    Rule(
        "wrong-reaction",
        Severity.ERROR,
        "The device under test does not reject a faulty telegram, or gives a wrong reason. This "
        "rule needs `--dut`.",
        "In a PDI connection, a secondary answers a faulty telegram with Reset, and a primary with "
        "Close. The reason is 1 for a wrong order or moment, 2 for a wrong type, protocol, length "
        "or identifier, and 3 for a wrong value. scipdi waits 2 s, which is the timer `answer`.",
        "The device does not check this field, or drops the telegram without a word.",
        "Look at the faulty telegram with `decode -V`, and at what the device has sent after it.",
        Basis.STATES,
        cause="protocol-violation",
        trial=Trial.REACTION,
    ),
    Rule(
        "stimulus",
        Severity.NOTE,
        "With `--dut`: the partner of the device under test has broken a rule, or has ended the "
        "connection.",
        "It does not count against the device. What counts is how the device reacts.",
        "The test rig plays a negative test.",
        "If that was not planned, run `check` without `--dut`.",
        Basis.OBSERVER,
        most=1000,
    ),
)
