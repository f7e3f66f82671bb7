"""Evidence that may leave the company. docs/reports.md says what is replaced, and what is not."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from ipaddress import ip_address
from typing import Any

from scipdi.common.wording import counted, listed
from scipdi.events import Event, Summary, Telegram
from scipdi.layers.codes import SafetyCode
from scipdi.layers.own import register_of
from scipdi.settings import STANDARD_MD4, Element, Settings
from scipdi.tools.anonymise.frames import FrameCleaner
from scipdi.tools.anonymise.packets import PacketBuilder
from scipdi.tools.anonymise.pdus import PduCleaner
from scipdi.tools.anonymise.stand_ins import StandIns
from scipdi.tools.anonymise.telegrams import TelegramCleaner

NOT_HIDDEN = (
    "It does not hide the date and the time of day, the order of the aspects and of all other "
    "values, the number and the kinds of the elements, their PDI versions, the ports, VLANs and "
    "priorities, or for how long a partner has been running."
)


class Anonymiser:
    """Give it the events of the original first. Its cleaner then takes the frames."""

    def __init__(self, stand_ins: StandIns, settings: Settings) -> None:
        self._stand_ins, self._settings = stand_ins, settings
        self._bare: dict[int, list[bytes]] = defaultdict(list)
        self._summary = Summary()
        self._telegrams = TelegramCleaner(stand_ins, register_of(settings))
        self._cleaner: FrameCleaner | None = None

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Telegram) and event.pdu is None:
                self._bare[event.frame].append(event.data)
            elif isinstance(event, Summary):
                self._summary = event

    def cleaner(self) -> FrameCleaner:
        """For one pass through the frames."""
        stand_ins, links = self._stand_ins, self._summary.links
        for each in sorted({end for link in links for end in link.ids}):  # they keep their order
            stand_ins.rasta_id(each)
        verified = {
            frozenset(each.ids): int(each.safety_code.split()[0])
            for each in links
            if each.safety_code.endswith(" verified")
        }
        code = SafetyCode(self._settings.md4_iv, self._settings.safety_key)
        self._telegrams.blanked = 0
        self._cleaner = FrameCleaner(
            PacketBuilder(stand_ins),
            PduCleaner(stand_ins, self._telegrams, verified, code),
            self._telegrams,
            code,
            self._bare,
            [each for each in self._summary.circumstances if each.kind == "load"],
        )
        return self._cleaner

    def remarks(self) -> Iterator[str]:
        """On the last pass."""
        if left_out := self._cleaner and self._cleaner.left_out:
            kinds = listed((f"{n:,} {name}" for name, n in left_out.most_common()), most=20)
            yield f"It leaves out {counted(left_out.total(), 'frame')}: {kinds}."
        if blanked := self._telegrams.blanked:
            yield f"It has zeros for the unknown bytes of {counted(blanked, 'telegram')}."
        if any(each.safety_code.endswith("unverified") for each in self._summary.links):
            yield (
                "Its safety codes do not verify, as those of the original did not. To get codes "
                "that do, give the plant's key."
            )
        yield NOT_HIDDEN

    def settings(self, with_list: bool) -> Settings:
        """Those that fit the stand-ins: with no secret, and nothing that a person has typed."""
        settings = self._settings
        journal = (
            row._replace(
                element=self.word(row.element),
                remark="",
                place="the journal",
                place_of_time="the journal",
            )
            for row in settings.journal
            if row.action
        )
        elements = tuple(map(self._element, settings.elements)) if with_list else ()
        unread = [f"{counted(len(settings.left_unread), 'part')} of the list did not count"]
        return replace(
            settings,
            md4_iv=STANDARD_MD4,
            safety_key=None,
            keylog=None,
            elements=elements,
            journal=tuple(journal) if with_list else (),
            list_heading=(),
            left_unread=tuple(unread * bool(settings.left_unread)),
            dut=settings.dut and self.word(settings.dut),
        )

    def word(self, typed: str) -> str:
        """The stand-in of a name as a user has typed it, in whatever case."""
        names, wanted = self._stand_ins.table["names"], typed.rstrip("_").casefold()
        alike = (stand_in for name, stand_in in names.items() if name.casefold() == wanted)
        return names.get(typed) or next(alike, None) or self._stand_ins.name(typed)

    def _element(self, element: Element) -> Element:
        stand_ins = self._stand_ins
        named = ("name", "technical", "operational", "interlocking", "cabinet", "switch")
        names: dict[str, Any] = {
            key: (own := getattr(element, key)) and stand_ins.name(own) for key in named
        }
        return replace(
            element,
            **names,
            checksum=element.checksum and stand_ins.checksum(element.checksum),
            rasta_id=None if element.rasta_id is None else stand_ins.rasta_id(element.rasta_id),
            addresses=tuple(str(ip_address(stand_ins.ip_address(e))) for e in element.addresses),
        )
