"""The health of RaSTA links: for `links` and the report."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from scipdi.common.wording import counted, duration, listed, natural, printable
from scipdi.events import LOSS_LIMIT, NEAR_TIMEOUT, ChannelHealth, Comparison, LinkSummary, Summary
from scipdi.settings import Settings, Timers
from scipdi.settings.matching import Plant
from scipdi.views.data import records as data
from scipdi.views.text.channels import condition, conditions_cell
from scipdi.views.text.terminal import Line, plain, table, wrapped

_FIGURES = ("heartbeat", "worst_age", "margin", "loss", "lag", "retransmissions")
_WAYS = ("to", "from")
CSV_COLUMNS = (
    *("element", "ids", "session", "channels", *_FIGURES),
    *(f"{what}_{number}_{way}" for what in ("loss", "lag") for number in (1, 2) for way in _WAYS),
    "departures",
)
_Cell = tuple[str, str]
_Pair = tuple[ChannelHealth | None, ChannelHealth | None]  # to the element, and from it


class RankedLink(NamedTuple):
    name: str
    session: int | None
    link: LinkSummary
    channels: list[_Pair]
    strain: float  # the worst of its figures, as a share of its limit


def rank_links(summary: Summary, settings: Settings) -> list[RankedLink]:
    """The worst first."""
    sessions = {each.link.ids: each for each in reversed(summary.sessions) if each.link}
    usual = max((link.channel_count for link in summary.links), default=0)
    plant, ranked = Plant(settings.elements), []
    for link in summary.links:
        session = sessions.get(link.ids)
        element = (
            session.secondary_id if session and session.secondary_id is not None else link.ids[1]
        )
        ways = [
            sorted((e for e in link.channels if (e.sender == element) == sends), key=_order)
            for sends in (False, True)
        ]
        pairs = [
            (ways[0][n] if n < len(ways[0]) else None, ways[1][n] if n < len(ways[1]) else None)
            for n in range(link.channel_count)
        ]
        name = session.label if session else plant.label(link)
        strain = _strain(link, settings.timers, usual)
        ranked.append(RankedLink(name, session.id if session else None, link, pairs, strain))
    # Healthy links differ only by chance, so they stand by name.
    return sorted(
        ranked, key=lambda each: (-each.strain * (each.strain >= 0.5), natural(each.name))
    )


def _order(channel: ChannelHealth) -> list[str]:
    return sorted(map(natural, channel.path))


def _strain(link: LinkSummary, timers: Timers, usual_channels: int) -> float:
    broken = any(each.silent or not each.up for each in link.channels)
    return max(
        1000.0 * broken,
        100.0 * (link.channel_count < usual_channels),
        1.0 * (link.retransmissions > 0 or any(e.outages or e.damaged for e in link.channels)),
        1.0 * any(each.fits is False for each in link.profile),
        (link.loss or 0.0) / LOSS_LIMIT,
        (link.lag or 0.0) / timers.t_seq,
        # A healthy link's age is about two heartbeats, so only what lies above that counts.
        0.0
        if link.margin is None
        else (1 - link.margin / timers.t_max - 0.4) / (NEAR_TIMEOUT - 0.4),
    )


def link_object(ranked: RankedLink) -> dict[str, Any]:
    link, fields = ranked.link, data.link_object(ranked.link)
    return {
        "event": "link",
        "ids": link.ids,
        "session": ranked.session,
        "element": ranked.name,
        "channels": link.channel_count,
        **{key: _rounded(getattr(link, key)) for key in _FIGURES},
        "directions": fields["channels"],
        "profile": [asdict(each) for each in link.profile],
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 6)


def link_row(ranked: RankedLink) -> dict[str, Any]:
    row = link_object(ranked)
    row["departures"] = [each.parameter for each in ranked.link.profile if each.fits is False]
    for number, pair in enumerate(ranked.channels, 1):
        for way, channel in zip(_WAYS, pair, strict=True):
            for what in ("loss", "lag"):
                row[f"{what}_{number}_{way}"] = _rounded(getattr(channel, what, None))
    return row


def link_table(ranked: Sequence[RankedLink], timers: Timers) -> tuple[list[str], list[list[_Cell]]]:
    """Its headings and its rows."""
    numbers = range(max((len(each.channels) for each in ranked), default=0))
    head = ["element", "channels", "heartbeat", "age", "margin"]
    head += [
        f"{what} {n + 1} {unit}" for what, unit in (("loss", "%"), ("lag", "ms")) for n in numbers
    ]
    rows = []
    for name, _, link, channels, strain in ranked:
        pairs = [channels[n] if n < len(channels) else (None, None) for n in numbers]
        near = link.margin is not None and link.margin < (1 - NEAR_TIMEOUT) * timers.t_max
        rows.append(
            [
                (printable(name) + " ▲" * (strain >= 1), "bold yellow" if strain >= 1 else "bold"),
                conditions_cell([condition(list(filter(None, each))) for each in channels]),
                ("-" if link.heartbeat is None else duration(link.heartbeat), ""),
                (_seconds(link.worst_age), ""),
                (_seconds(link.margin), "yellow" * near),
                *(_both(pair, "loss", 100, LOSS_LIMIT) for pair in pairs),
                *(_both(pair, "lag", 1000, timers.t_seq) for pair in pairs),
                (f"{link.retransmissions:,}", "yellow" * bool(link.retransmissions)),
            ]
        )
    return [*head, "resent"], rows


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f} s"


def _both(pair: _Pair, what: str, scale: int, limit: float) -> _Cell:
    values: list[float | None] = [getattr(each, what, None) for each in pair]
    if values == [None, None]:
        return "-", ""
    decimals = [what == "loss" and 0 < (each or 0) < 0.1 for each in values]
    texts = (
        "-" if v is None else f"{v * scale:.{int(d)}f}"
        for v, d in zip(values, decimals, strict=True)
    )
    return " / ".join(texts), "yellow" * any((each or 0) >= limit for each in values)


def link_remarks(ranked: Sequence[RankedLink], summary: Summary, timers: Timers) -> Iterator[str]:
    """What the figures mean, and where the capture point limits them."""
    yield (
        f"Age is the longest wait for a confirmation (T_alive), and margin what was left of T_max "
        f"({timers.t_max:g} s). Loss and lag are given to / from the element. Their limits are "
        f"{LOSS_LIMIT:.0%} and {duration(timers.t_seq)} (T_seq)."
    )
    yield (
        "Loss and lag cover only the way from a sender to the capture point. The true age is "
        "greater by the round trip between the capture point and the receiver."
    )

    limits: tuple[tuple[Callable[[LinkSummary], bool], str], ...] = (
        (
            lambda link: link.channel_count == 1,
            "The capture shows one channel of {}. Loss and lag need a second one.",
        ),
        (
            lambda link: len({each.sender for each in link.channels}) == 1,
            "The capture shows one direction of {}, so age and margin are not known.",
        ),
        (
            lambda link: link.worst_age is not None and link.margin is None,
            "The T_max of {} is greater. Set t_max in a plant file to see the margin.",
        ),
        (
            lambda link: any(e.loss is not None and e.lag is None for e in link.channels),
            "The channels of {} were recorded with different clocks, so their lag is not known.",
        ),
    )
    for applies, text in limits:
        if found := [printable(each.name) for each in ranked if applies(each.link)]:
            yield text.format("every link" if len(found) == len(ranked) > 1 else listed(found))
    if summary.incomplete:
        yield "The capture lacks a part of the traffic, so some of the loss may be its own."


def profile_table(ranked: Sequence[RankedLink]) -> tuple[list[str], list[list[_Cell]]]:
    """A row for each value that a parameter has on some links."""
    names: dict[Comparison, list[str]] = defaultdict(list)
    for each in ranked:
        for comparison in each.link.profile:
            names[comparison].append(printable(each.name))
    order = list(dict.fromkeys(each.parameter for each in names))
    words = {True: ("ok", "green"), False: ("differs", "yellow"), None: ("open", "dim")}
    rows = [
        [
            *((each.parameter, ""), (each.required, ""), (each.measured or "not seen", "")),
            *(words[each.fits], (each.requirement, "dim")),
            (listed(links, 3) if each.fits is False else counted(len(links), "link"), ""),
        ]
        for each, links in sorted(names.items(), key=lambda pair: order.index(pair[0].parameter))
    ]
    return ["parameter", "required", "measured", "result", "requirement", "links"], rows


def link_lines(
    ranked: Sequence[RankedLink], summary: Summary, settings: Settings, width: int
) -> list[Line]:
    if not ranked:
        return [plain("No link: there is no RaSTA in the capture. `scipdi diagnose` says more.")]
    lines = [*table(*link_table(ranked, settings.timers)), []]
    if settings.profile:
        lines += [plain(f"Against the profile '{settings.profile}' of Eu.Doc.92:")]
        lines += [*table(*profile_table(ranked)), []]
    for text in link_remarks(ranked, summary, settings.timers):
        lines += wrapped([], text, width)
    return lines
