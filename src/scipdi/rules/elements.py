"""Rules about what the elements do and report."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule
from scipdi.rules.trials import Trial

CATALOGUE = (
    Rule(
        "unanswered-command",
        Severity.WARNING,
        "The latest command should change what the element reports, but no report came in time.",
        "An element reports every change. A signal has 1.8 s for that. scipdi waits 2 s for an "
        "answer, and 12 s for the movement of a point. A plant file can set both times. A "
        "point that says that it is unable to move owes no answer.",
        "A lamp has failed, and the signal already shows its fallback aspect. Or a point cannot "
        "move, or the application hangs.",
        "Look at the element itself, and at its diagnostics.",
        Basis.SIGNAL,
        cause="element-not-answering",
        other_causes={"obeyed-late": "element-slow"},
        trial=Trial.ANSWER,
        ends="The element reports on that topic, or is commanded to what it shows.",
    ),
    Rule(
        "report-differs",
        Severity.WARNING,
        "The element reports another state than was commanded, as its answer or later.",
        "An element follows its command unless a fault prevents it. Aspects are compared in bytes "
        "43 to 48, and a signal must not be switched dark if lit was commanded. The warning also "
        "comes if, with no command since the handshake, a signal clears or goes dark, or a point "
        "leaves its end position.",
        "A lamp fails, and the signal shows a lower aspect. Or a point loses its end position. If "
        "a signal reports dark without the dark flag, its lamps have failed.",
        "Check the lamps or the drive, and the element's configuration of that aspect.",
        Basis.SIGNAL,
        cause="element-not-following",
        trial=Trial.ANSWER,
        ends="The element reports what is commanded, or a sound status in a new handshake.",
    ),
    Rule(
        "wrong-side-aspect",
        Severity.WARNING,
        "A signal is lit, does not show stop, and is less restrictive than it must be.",
        "A fault only ever lowers an aspect. So a signal shows no other aspect where its most "
        "restrictive one is due, none that is later in the order than the commanded one, and no "
        "higher speed or none where a speed is commanded. These come together with "
        "`report-differs`. Its status report holds its most restrictive aspect: never proceed, and "
        "not the aspect that was last commanded or shown, if an earlier status report held "
        "another. The order is stop, caution, proceed, unless the plant file gives its own.",
        "Lamp wires or aspect codes are swapped, or the report does not match the lamps.",
        "Tell the person who is responsible for the plant's safety. scipdi sees only reports, not "
        "lamps.",
        Basis.SIGNAL,
        cause="wrong-side-aspect",
        trial=Trial.RESTRICTIVE_ANSWER,
        ends="The signal reports stop, dark, or the aspect that is commanded.",
    ),
    Rule(
        "self-cleared",
        Severity.WARNING,
        "A signal had fallen back to a lower aspect or to dark, and returns to the commanded "
        "aspect with no new command.",
        "After a fault, only a new command raises the aspect. A signal may return by itself only "
        "to its most restrictive aspect (Eu.LS.6558).",
        "A lamp or its supervision has a loose contact, and the controller does not hold the "
        "lower aspect.",
        "Give the frames to the signal's supplier, and check the lamps of that aspect.",
        Basis.SIGNAL,
        "Eu.LS.6578",
        cause="element-not-following",
        trial=Trial.FALL_BACK,
    ),
    Rule(
        "slow-answer",
        Severity.WARNING,
        "A signal's answer takes more than 1.9 s, or 1.4 s for its most restrictive aspect.",
        "A signal shows an aspect within 1 s, and its most restrictive aspect within 0.5 s. It "
        "then reports within 0.8 s. scipdi adds 0.1 s for the network. The time is not judged if "
        "a retransmission or a gap lies between command and answer.",
        "Slow lamp supervision, or an overloaded controller.",
        "Give the two frames to the signal's supplier.",
        Basis.SIGNAL,
        cause="element-slow",
        trial=Trial.SIGNAL_ANSWER,
    ),
    Rule(
        "luminosity-unchanged",
        Severity.NOTE,
        "A signal does not answer Set Luminosity, and has never changed its luminosity in this "
        "capture.",
        "This is not a warning, because a signal with a fixed luminosity does not answer. A "
        "signal in a tunnel is an example.",
        "The luminosity is configured as fixed, or the signal cannot follow the command.",
        "If the signal must follow, set follows_luminosity in the plant file. You then get the "
        "warning `unanswered-command`.",
        Basis.SIGNAL,
        "Eu.LS.5304",
    ),
    Rule(
        "element-failure",
        Severity.WARNING,
        "The element reports its own failure, such as a failed movement or a disturbed section. "
        "A point that is unable to move reports that too.",
        "An element reports what it cannot do or cannot detect.",
        "A point is blocked, trailed or in an unintended position. Axles were counted wrongly, or "
        "a wire is broken.",
        "Inspect the element. The communication is not at fault.",
        Basis.ELEMENTS,
        cause="element-not-following",
        trial=Trial.ELEMENT_REPORT,
        ends="The point reports an end position, or that it is able to move again. Or the section "
        "or channel is no longer disturbed.",
    ),
    Rule(
        "not-understood",
        Severity.NOTE,
        "A known telegram has a value or a length that none of the project's sources lists.",
        "The project does not hold the specification of this interface or version, so this is no "
        "error. But the telegram is not judged, and the check `telegrams` stays open.",
        "Another baseline, a supplier's own extension, or a fault of the sender.",
        "Look at the telegram with -V, and compare it with the interface's specification.",
        Basis.ELEMENTS,
        most=10,
        incomplete=True,
    ),
    Rule(
        "aspect-names-doubtful",
        Severity.NOTE,
        "The traffic does not fit the default names of the aspects, and no others are given.",
        "An aspect may be shown under a wrong name. A signal that shows too much may get only "
        "`report-differs`, and not `wrong-side-aspect`.",
        "The codes of the aspects are national, and this railway has other ones.",
        "Put the railway's names and their order under `[aspects]` in a TOML plant file, and give "
        "it with `--plant`.",
        Basis.OBSERVER,
        most=1,
    ),
    Rule(
        "names-guessed",
        Severity.NOTE,
        "Several elements report their status at the same time, in one log or on one connection.",
        "scipdi cannot tell which operational identifier belongs to which technical identifier. "
        "So the order of the generic telegrams is not judged. Lengths, values and answers are "
        "still judged.",
        "One log covers a whole station, and has no addresses. Or several elements share one "
        "RaSTA connection.",
        "Capture the network, or write one log for each element.",
        Basis.OBSERVER,
    ),
)
