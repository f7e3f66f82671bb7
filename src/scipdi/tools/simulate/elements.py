"""An interlocking's dialogue with each kind of element."""

from functools import lru_cache, partial
from hashlib import md5
from typing import Any, ClassVar

from scipdi.layers import adjacent_interlocking as ils
from scipdi.layers import generic as g
from scipdi.layers import generic_io as io
from scipdi.layers import light_signal as ls
from scipdi.layers import point
from scipdi.layers import train_detection as tds
from scipdi.layers.sci import SCI, Role
from scipdi.tools.simulate.link import SimulatedLink

INTERLOCKING = "DEEIL00000001"


@lru_cache(maxsize=2**15)
def _build(layer: type[SCI], **fields: Any) -> bytes:
    return bytes(layer(**fields))


class SimulatedElement:
    """An element and its interlocking, which exchange telegrams on one link.

    It keeps the element's identifiers and checksum. A subclass adds the telegrams of one interface.
    """

    protocol: ClassVar[int]
    prefixes: ClassVar[tuple[str, str]]  # of the technical and of the operational identifier
    version: ClassVar[int] = 1  # a source gives the real version only for SCI-LS

    def __init__(self, link: SimulatedLink, number: int = 1) -> None:
        self.link = link
        self.technical = self.prefixes[0] + str(number).zfill(13 - len(self.prefixes[0]))
        self.operational = f"{self.prefixes[1]}{number}"
        self.checksum = md5(self.technical.encode(), usedforsecurity=False).digest()
        self.established = False

    def telegram(self, layer: type[SCI], by: Role | None = None, /, **fields: Any) -> bytes:
        """Build a telegram that `by` sends, or else the layer's usual sender.

        `fields` may override the identifiers.
        """
        own = self.technical if issubclass(layer, g.Generic) else self.operational
        names = (
            (INTERLOCKING, own) if (by or layer.sent_by) is Role.PRIMARY else (own, INTERLOCKING)
        )
        header = {"protocol": self.protocol, "sender": names[0], "receiver": names[1]}
        return _build(layer, **header | fields)

    def say(
        self, layer: type[SCI], /, after: float = 0.01, by: Role | None = None, **fields: Any
    ) -> None:
        role = by or layer.sent_by
        assert role is not None
        self.link.send(role, self.telegram(layer, role, **fields), after=after)

    def check_version(self) -> None:
        self.say(g.Cd_PDI_Version_Check, version=self.version)
        self.say(g.Msg_PDI_Version_Check, version=self.version, checksum=self.checksum)

    def shake_hands(self) -> None:
        self.check_version()
        self.say(g.Cd_Initialisation_Request)
        self.say(g.Msg_Start_Initialisation)
        self.report_status()
        self.say(g.Msg_Initialisation_Completed)
        self.established = True

    def start(self) -> None:
        self.link.connect()
        self.shake_hands()

    def close(self, reason: int = g.Reason.NORMAL) -> None:
        self.say(g.Cd_Close_PDI, reason=reason)
        self.established = False

    def delay(self) -> float:
        """How long the element takes to answer."""
        return self.link.random.uniform(0.08, 0.22)

    def report_status(self) -> None:
        raise NotImplementedError

    def work(self) -> None:
        """Play one ordinary exchange, such as a command and its report."""
        raise NotImplementedError


class Signal(SimulatedElement):
    """A light signal (SCI-LS) that changes between stop and a permissive aspect."""

    protocol, prefixes, version = 0x30, ("DELS", "99N"), 5
    _CLEAR: ClassVar[tuple[dict[str, Any], ...]] = (
        {"basic_aspect": "proceed"},
        {"basic_aspect": "caution"},
        {"basic_aspect": "proceed", "speed": "80 km/h"},
    )
    at_stop = True

    def report_status(self) -> None:
        self.at_stop = True
        self.say(ls.Msg_Indicated_Signal_Aspect, basic_aspect="stop")
        self.say(ls.Msg_Set_Luminosity, luminosity="day")

    def show(self, **aspect: Any) -> None:
        self.say(ls.Cd_Indicate_Signal_Aspect, **aspect)
        self.say(ls.Msg_Indicated_Signal_Aspect, after=self.delay(), **aspect)
        self.at_stop = aspect["basic_aspect"] == "stop"

    def work(self) -> None:
        self.show(
            **self.link.random.choice(self._CLEAR) if self.at_stop else {"basic_aspect": "stop"}
        )


class Point(SimulatedElement):
    """A point (SCI-P) that moves from one end position to the other."""

    protocol, prefixes = 0x40, ("DEP", "99W")
    position = point.Position.RIGHT

    def report_status(self) -> None:
        self.say(point.Msg_Point_Position, position=self.position)
        self.say(point.Msg_Ability_To_Move_Point)

    def begin_throw(self) -> point.Position:
        right = self.position is point.Position.RIGHT
        target = point.Position.LEFT if right else point.Position.RIGHT
        self.say(point.Cd_Move_Point, target=target)
        self.say(point.Msg_Point_Position, after=self.delay(), position="no end position")
        return target

    def work(self) -> None:
        self.position = self.begin_throw()
        self.say(point.Msg_Point_Position, after=3 + 5 * self.delay(), position=self.position)


class Detection(SimulatedElement):
    """A train detection system (SCI-TDS) with three sections."""

    protocol, prefixes = 0x20, ("DETDS", "99G")

    def _sections(self, occupancy: str, after: float) -> None:
        for letter in "abc":
            section = self.operational + letter
            self.say(tds.Msg_TVPS_Occupancy_Status, after, sender=section, occupancy=occupancy)

    def report_status(self) -> None:
        self._sections("vacant", 0.01)

    def work(self) -> None:
        """A train passes."""
        self._sections("occupied", 0.4)
        self._sections("vacant", 0.4)


class InputOutput(SimulatedElement):
    """A generic IO system (SCI-IO) with two outputs and two inputs."""

    protocol, prefixes = 0x90, ("DEIO", "99IO")
    _on = False

    def report_status(self) -> None:
        self._on = False
        self.say(io.Msg_State_Of_Output_Channels, output_states=b"\x01\x01")
        self.say(io.Msg_State_Of_Input_Channels, inputs=b"\x01\x01")

    def work(self) -> None:
        """An output switches a relay, whose contact is an input."""
        self._on = not self._on
        channels = b"\x02\x01" if self._on else b"\x01\x01"
        self.say(io.Cd_Set_Output_Channels, outputs=channels)
        self.say(io.Msg_State_Of_Input_Channels, after=self.delay(), inputs=channels)


class Neighbour(SimulatedElement):
    """Another interlocking, with two boundaries. Trains cross them in both directions."""

    protocol, prefixes = 0x01, ("DEILS", "99B")

    def __init__(self, link: SimulatedLink, number: int = 1) -> None:
        super().__init__(link, number)
        self.boundaries = [self.operational + letter for letter in "ab"]
        self.operational = self.technical

    def report_status(self) -> None:
        for role in (Role.SECONDARY, Role.PRIMARY):
            for boundary in self.boundaries:
                self.say(ils.Msg_Signal_Status, by=role, boundary=boundary, basic_aspect="stop")
                self.say(ils.Msg_TVPS_Status, by=role, boundary=boundary, occupancy="vacant")
            self.say(g.Msg_Status_Report_Completed, by=role)

    def work(self) -> None:
        """One interlocking asks the other for a route. It is locked, and a train runs over it."""
        asker = self.link.random.choice(list(Role))
        boundary = self.link.random.choice(self.boundaries)
        route = "R1" if asker is Role.PRIMARY else "R2"
        self.say(ils.Cd_Route_Request, by=asker, boundary=boundary, route=route)
        report = partial(self.say, by=asker.other, boundary=boundary)
        for state in ("initiated", "locked"):
            report(ils.Msg_Route_Status, self.delay(), route=route, route_state=state)
        report(ils.Msg_Signal_Status, self.delay(), basic_aspect="proceed")
        report(ils.Msg_TVPS_Status, 0.4, occupancy="occupied")
        report(ils.Msg_Signal_Status, self.delay(), basic_aspect="stop")
        report(ils.Msg_TVPS_Status, 0.4, occupancy="vacant")
        report(ils.Msg_Route_Status, route=route, route_state="no route")
