"""One monitor per kind of element: what it was told, what it reports, and whether that fits."""

from scipdi.layers.sci import Interface
from scipdi.session.monitors.adjacent_interlocking import NeighbourMonitor
from scipdi.session.monitors.base import Monitor
from scipdi.session.monitors.control_centre import ControlMonitor
from scipdi.session.monitors.external_crossing import CrossingMonitor
from scipdi.session.monitors.generic_io import IoMonitor
from scipdi.session.monitors.light_signal import SignalMonitor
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
    return _MONITORS.get(interface.name, Monitor)(observations, settings)
