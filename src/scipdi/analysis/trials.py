"""Which rules a capture has put to the test, for one session."""

from collections.abc import Iterator

from scipdi.analysis.elements.facts import ENOUGH_COPIES, Dialogue, Party, channel_counts
from scipdi.events import LinkSummary, SessionSummary, State, Summary
from scipdi.layers.aspects import AspectOrder
from scipdi.layers.register import STANDARD
from scipdi.layers.sci import Nature
from scipdi.requirements import REQUIREMENTS
from scipdi.rules.trials import Trial

_GENERIC_WITH_VALUES = ("Msg_PDI_Version_Check", "Cd_Close_PDI", "Msg_Reset_PDI")
_REPLIES_TO_A_MATCH = ("Cd_Initialisation_Request", "Cd_Release_PDI_for_Maintenance")
_REPORT_FAILURES = ("P", "TDS", "IO")
_OBEY_COMMANDS = ("LS", "P")
_MOVEMENTS = 7  # in turn, so that four of them go to one end position
_ENDS = 4  # of which one can differ from three quarters


def trials(party: Party, is_listed: bool, order: AspectOrder) -> set[Trial]:
    shown = {Trial.LISTED_ELEMENT: is_listed}
    if party.session and party.dialogue:
        shown.update(_of_telegrams(party.session, party.dialogue, order))
    if party.session and party.session.protocol == "LS":
        shown[Trial.FALL_BACK] = party.count("report-differs") > 0
    if party.link:
        shown.update(_of_link(party.link))
    return {trial for trial, is_shown in shown.items() if is_shown}


def network_trials(party: Party, summary: Summary) -> set[Trial]:
    """Those that take the other links of the capture."""
    own = party.link.channels if party.link else ()
    channels = [each for link in summary.links for each in link.channels]
    segments = [{(each.points, e.vlan) for e in each.envelopes} for each in own]
    alike = [
        {
            other.sender
            for other in channels
            if other.points == each.points and other.vlan == each.vlan
        }
        for each in own
    ]
    has_company = bool(own) and min(map(len, alike)) >= _ENDS
    shown = {
        Trial.ARP: any(
            e.kind == "arp-sent" and e.subject in party.seen.hosts for e in summary.circumstances
        ),
        Trial.NETWORKS: has_company and len(set().union(*segments)) > 1,
        Trial.MARKINGS: has_company,
    }
    return {trial for trial, is_shown in shown.items() if is_shown}


def _of_telegrams(
    session: SessionSummary, dialogue: Dialogue, order: AspectOrder
) -> Iterator[tuple[Trial, bool]]:
    interface = next(each for each in STANDARD if each.name == session.protocol)
    counts = dialogue.counts
    own = {layer.nature: 0 for layer in interface.telegrams}  # how often one type came, at most
    for layer in interface.telegrams:
        own[layer.nature] = max(own[layer.nature], counts[layer.current().__name__])
    specified = interface.version is not None and session.version in (None, interface.version)
    checked = bool(counts["Cd_PDI_Version_Check"] and counts["Msg_PDI_Version_Check"])
    completed = bool(counts["Msg_Initialisation_Completed"])
    established = completed or session.state is State.ESTABLISHED or dialogue.answered
    has_values = any(counts[name] for name in _GENERIC_WITH_VALUES)
    is_signal = session.protocol == "LS"

    yield Trial.TELEGRAM, True
    reactions = (
        e for e in session.proofs if e.kept and not e.doubt and e.requirement in REQUIREMENTS
    )
    yield (
        Trial.REACTION,
        any("wrong-reaction" in REQUIREMENTS[e.requirement].rules for e in reactions),
    )
    yield Trial.MOVEMENTS, session.protocol == "P" and session.answers >= _MOVEMENTS
    yield Trial.OCCUPATION, counts["Msg_TVPS_Occupancy_Status"] > 2 * len(session.operational)
    yield Trial.SECOND_TELEGRAM, counts.total() >= 2
    yield Trial.SPECIFIED_TELEGRAM, specified
    yield Trial.SPECIFIED_VALUE, has_values or (specified and any(own.values()))
    yield Trial.SAME_TYPE_TWICE, max(own.get(Nature.COMMAND, 0), own.get(Nature.STATUS, 0)) >= 2
    yield Trial.VERSION_CHECK, bool(counts["Cd_PDI_Version_Check"])
    yield Trial.VERSION_ANSWER, checked
    yield Trial.CHECKSUM_ANSWER, checked and any(counts[name] for name in _REPLIES_TO_A_MATCH)
    yield Trial.HANDSHAKE, checked and completed
    yield Trial.SIGNAL_STATUS, specified and completed and bool(counts["Msg_Start_Initialisation"])
    yield Trial.CONNECTION, established and dialogue.spoke and dialogue.was_spoken_to
    yield Trial.ANSWER, dialogue.answered and session.protocol in _OBEY_COMMANDS
    yield Trial.SIGNAL_ANSWER, is_signal and dialogue.answered and session.answer_worst is not None
    yield Trial.RESTRICTIVE_ANSWER, is_signal and dialogue.exercises.has_confirmed_stop(order)
    yield (
        Trial.ELEMENT_REPORT,
        session.protocol in _REPORT_FAILURES and bool(own.get(Nature.STATUS)),
    )


def _of_link(link: LinkSummary) -> Iterator[tuple[Trial, bool]]:
    counts = channel_counts(link, ENOUGH_COPIES)
    has_copies = bool(channel_counts(link))
    yield Trial.PDUS, bool(counts)
    yield Trial.BOTH_DIRECTIONS, len(counts) == 2
    yield Trial.SET_UP, bool(link.n_sendmax) and len(channel_counts(link)) == 2
    yield Trial.CHECK_CODE, has_copies and link.check_code not in ("A", "unchecked")
    yield Trial.SAFETY_CODE, has_copies and link.safety_code.endswith(" verified")
    yield Trial.TWO_CHANNELS, max(counts, default=0) >= 2
    yield Trial.LAG, max(counts, default=0) >= 2 and link.lag is not None
    yield Trial.MARGIN, len(counts) == 2 and link.margin is not None
    yield Trial.PROFILE, any(each.fits is not None for each in link.profile)
