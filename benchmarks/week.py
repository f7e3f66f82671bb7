"""Replays a week of flapping through the loop of `live`. See docs/performance.md.

python benchmarks/week.py [--days 7]
"""

import argparse
import resource
import sys
import time
from collections import Counter

from scipdi.analysis.incidents.alarms import Call
from scipdi.layers.sci import Role
from scipdi.settings import Settings
from scipdi.tools.notifier import Notifier, command_words
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import SimulatedLink
from scipdi.tools.watch import Watch

DAY = 86_400
TIMEOUT = 4  # RaSTA's reason for a disconnection


def minutes(days):
    """The frames of one signal, minute by minute.

    For 20 hours of each day, a channel fails once a minute and the connection times out every
    ten minutes. The other four hours are quiet, so that each day has incidents of its own.
    """
    signal, number = Signal(link := SimulatedLink()), 1
    signal.start()
    for minute in range(round(days * DAY / 60)):
        if minute % (24 * 60) < 20 * 60:
            link.outage = link.now + 5, link.now + 25
            if minute % 10 == 5:
                link.wait(35)
                link.ends[Role.SECONDARY].silent = True
                link.wait(1.8)
                link.disconnect(Role.PRIMARY, TIMEOUT)
                link.wait(2)
                signal.start()
        signal.work()
        link.wait(60 * (minute + 1) - link.now)
        frames = wire.frames(wire.seal(link.sent, wire.Codes()), first=number)
        link.sent.clear()
        number += len(frames.rows)
        yield frames


class Replay:
    """Stands in for the interfaces. Each poll gives the next twenty seconds at once."""

    def __init__(self, days):
        self.count, self.missing, self._time = 0, {}, 0
        self._batches = (
            frames.select(slice(start, start + 270))
            for frames in minutes(days)
            for start in range(0, len(frames.rows), 270)
        )
        self.on_end = None
        self.peaks = {}  # in MB, by day

    def now(self):
        return self._time

    def has_given(self, _):
        return True

    def poll(self):
        if (frames := next(self._batches, None)) is None:
            self.on_end()
            return
        self.count, self._time = self.count + len(frames.rows), int(frames.rows["time"][-1])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        day = 1 + (self._time // 10**9 - wire.START - 1) // DAY
        self.peaks[day] = peak / (10**6 if sys.platform == "darwin" else 10**6 / 1024)
        yield frames


class Tally(Counter):
    """Stands in for the output, and counts what it is given."""

    def put(self, items):
        self.update(e.status if isinstance(e, Call) else type(e).__name__ for e in items)

    def close(self):
        pass


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=7)
    days = parser.parse_args().days
    replay, tally, start = Replay(days), Tally(), time.perf_counter()
    watch = Watch(replay, Settings(), tally, list)
    watch.notifier, replay.on_end = Notifier(command_words("true"), watch.complain), watch.stop
    watch.run(None, None)
    if watch.remarks or not 0 < tally["opened"] == tally["cleared"]:
        sys.exit(f"wrong result: {dict(tally)}, {list(watch.remarks)}")
    peaks = ", ".join(f"{each:.0f}" for each in replay.peaks.values())
    print("| Days | Frames | Findings | Calls | Seconds | Peak MB after each day |")
    print("|---|---|---|---|---|---|")
    print(
        f"| {days:g} | {replay.count:,} | {tally['Finding']:,} | {2 * tally['opened']} | "
        f"{time.perf_counter() - start:.0f} | {peaks} |"
    )


if __name__ == "__main__":
    main()
