"""Channels that the capture may no longer show: their file has ended, or their decryption.

Such a channel is excused until it is heard again. That may be at once, as in the next file of a
ring, so its link's timers wait for a moment before anything is given up.
"""

from collections.abc import Callable, Iterable

from scipdi.events import LinkId
from scipdi.messages import Fault, Gap, Moment
from scipdi.rasta.end import Channel, End
from scipdi.rasta.link import Link
from scipdi.rasta.outbox import Outbox


class Sight:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self.awaited: dict[LinkId, tuple[Link, Moment]] = {}  # and since when

    def lose(self, links: Iterable[Link], lost: Callable[[Channel], bool], now: Moment) -> None:
        for link in links:
            for end in _ends(link):
                for channel in filter(lost, (*end.channels, *end.heirs)):
                    channel.excused_at = channel.position
                    self.awaited.setdefault(link.ids, (link, now))

    def tick(self, now: Moment) -> None:
        for ids, (link, since) in list(self.awaited.items()):
            ends = _ends(link) if link.current and not link.current.closed else []
            unseen = [each for end in ends for each in end.channels if _is_unseen(each)]
            blind = [end for end in ends if end.count and not end.watched]
            if (unseen or blind) and now.clock - since.clock <= self._out.t_max:
                continue
            del self.awaited[ids]
            for end in blind:
                self._out.records.append(Gap(now, ids, end.id, end.expected, end.expected))
            if unseen and any(end.watched for end in ends):
                text = (
                    f"after frame {unseen[0].frame} the capture no longer shows the channel "
                    f"{unseen[0].flow} of {{sender}}, and cannot tell whether it has failed"
                )
                self._out.records.append(Fault(now, "channel-unseen", text, ids, unseen[0].end.id))


def _ends(link: Link) -> list[End]:
    return list(link.current.ends.values()) if link.current else []


def _is_unseen(channel: Channel) -> bool:
    return channel.position == channel.excused_at != channel.reported_at
