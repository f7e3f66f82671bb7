"""Scapy layers for RaSTA and SCI: the only definition of any PDU or telegram.

>>> from scipdi.layers import *
>>> bind_rasta()
>>> rdpcap("healthy.pcapng")[6].show()
"""

from scipdi.layers import (
    adjacent_interlocking,
    control_centre,
    external_crossing,
    generic_io,
    light_signal,
    named_only,
    point,
    train_detection,
)
from scipdi.layers.adjacent_interlocking import *  # noqa: F403
from scipdi.layers.control_centre import *  # noqa: F403
from scipdi.layers.external_crossing import *  # noqa: F403
from scipdi.layers.generic import *  # noqa: F403
from scipdi.layers.generic import GENERIC
from scipdi.layers.generic_io import *  # noqa: F403
from scipdi.layers.light_signal import *  # noqa: F403
from scipdi.layers.point import *  # noqa: F403
from scipdi.layers.rasta import *  # noqa: F403
from scipdi.layers.sci import SCI as SCI
from scipdi.layers.sci import register
from scipdi.layers.train_detection import *  # noqa: F403

register(
    GENERIC,
    light_signal.INTERFACE,
    point.INTERFACE,
    train_detection.INTERFACE,
    generic_io.INTERFACE,
    adjacent_interlocking.INTERFACE,
    control_centre.INTERFACE,
    external_crossing.INTERFACE,
    *named_only.INTERFACES,
)
