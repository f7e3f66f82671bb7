"""One monitor per kind of element: what it was told, what it reports, and whether that fits."""

from scipdi.layers.sci import Interface
from scipdi.session.monitors.adjacent_interlocking import NeighbourMonitor
from scipdi.session.monitors.base import Monitor
from scipdi.session.monitors.control_centre import ControlMonitor
from scipdi.session.monitors.external_crossing import CrossingMonitor
from scipdi.session.monitors.generic_io import IoMonitor
from scipdi.session.monitors.light_signal import SignalMonitor
from scipdi.session.monitors.own_telegrams import OwnTelegrams
from scipdi.session.monitors.point import PointMonitor
from scipdi.session.monitors.train_detection import DetectionMonitor
from scipdi.session.observations import Observations
from scipdi.settings import Settings

_MONITORS: dict[str, type[Monitor]] = {
    "LS": SignalMonitor,
    "P": PointMonitor,
    "TDS": DetectionMonitor,
    "IO": IoMonitor,
    "ILS": NeighbourMonitor,
    "CC": ControlMonitor,
    "LX": CrossingMonitor,
}


def monitor_for(interface: Interface, observations: Observations, settings: Settings) -> Monitor:
    """A monitor that cannot read some of the reports would call their commands unanswered."""
    kind = Monitor if interface.is_redefined else _MONITORS.get(interface.name, Monitor)
    monitor = kind(observations, settings)
    if any(each.is_own or each.answer_to for each in interface.telegrams):
        monitor.own_telegrams = OwnTelegrams(interface, observations, monitor.board)
    return monitor
