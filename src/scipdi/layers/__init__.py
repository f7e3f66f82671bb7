"""Scapy layers for RaSTA and SCI: the only definition of any PDU or telegram.

>>> from scipdi.layers import *
>>> bind_rasta()
>>> rdpcap("healthy.pcapng")[6].show()
"""

from scipdi.layers.adjacent_interlocking import *  # noqa: F403
from scipdi.layers.control_centre import *  # noqa: F403
from scipdi.layers.external_crossing import *  # noqa: F403
from scipdi.layers.generic import *  # noqa: F403
from scipdi.layers.generic import GENERIC as GENERIC
from scipdi.layers.generic_io import *  # noqa: F403
from scipdi.layers.light_signal import *  # noqa: F403
from scipdi.layers.point import *  # noqa: F403
from scipdi.layers.rasta import *  # noqa: F403
from scipdi.layers.sci import SCI as SCI
from scipdi.layers.train_detection import *  # noqa: F403
