"""The health of RaSTA links: for `links` and the report."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from scipdi.analysis.links import FIGURES, Directions, JudgedLink, LinkLimits
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, duration, listed, printable
from scipdi.events import Comparison, LinkSummary, Summary
from scipdi.events.values import as_in_json
from scipdi.settings import Settings
from scipdi.settings.matching import host
from scipdi.views.text.channels import conditions_cell
from scipdi.views.text.terminal import Line, plain, table, wrapped

_WAYS = ("to", "from")
CSV_COLUMNS = (
    *("element", "ids", "session", "channels", *FIGURES),
    *(f"{what}_{number}_{way}" for what in ("loss", "lag") for number in (1, 2) for way in _WAYS),
    *("departures", "result"),
)
_Cell = tuple[str, str]
FIGURE_STYLES = {Verdict.OK: "", Verdict.OPEN: "cyan", Verdict.FAILED: "yellow"}


def link_row(ranked: JudgedLink) -> dict[str, Any]:
    row = ranked.to_dict()
    row["departures"] = [each.parameter for each in ranked.link.profile if each.fits is False]
    for number, pair in enumerate(ranked.channels, 1):
        for way, channel in zip(_WAYS, pair, strict=True):
            for what in ("loss", "lag"):
                row[f"{what}_{number}_{way}"] = as_in_json(getattr(channel, what, None))
    return row


def link_table(ranked: Sequence[JudgedLink]) -> tuple[list[str], list[list[_Cell]]]:
    """Its headings and its rows."""
    numbers = range(max((len(each.channels) for each in ranked), default=0))
    head = ["element", "channels", "heartbeat", "age", "margin"]
    head += [
        f"{what} {n + 1} {unit}" for what, unit in (("loss", "%"), ("lag", "ms")) for n in numbers
    ]
    rows = []
    for each in ranked:
        link = each.link
        pairs = [each.channels[n] if n < len(each.channels) else (None, None) for n in numbers]
        rows.append(
            [
                name_cell(each),
                conditions_cell(each.states),
                ("-" if link.heartbeat is None else duration(link.heartbeat), ""),
                (_seconds(link.worst_age), ""),
                (_seconds(link.margin), FIGURE_STYLES[each.verdict_on("margin")]),
                *(_both(each, pair, "loss", 100) for pair in pairs),
                *(_both(each, pair, "lag", 1000) for pair in pairs),
                (f"{link.retransmissions:,}", FIGURE_STYLES[each.verdict_on("retransmissions")]),
            ]
        )
    return [*head, "resent"], rows


def stretch_table(ranked: Sequence[JudgedLink]) -> tuple[list[str], list[list[_Cell]]]:
    """A row for each direction of each channel that two capture points have seen."""
    rows = []
    for each in (stretch for link in ranked for stretch in link.stretches):
        stretch = each.stretch
        delay = "-" if stretch.delay is None else duration(stretch.delay)
        rows.append(
            [
                (printable(each.link.name), "bold"),
                (f"{host(stretch.source)} > {host(stretch.destination)}", ""),
                (stretch.start, ""),
                (stretch.end, ""),
                (f"{stretch.loss:.1%}", FIGURE_STYLES[each.verdict_on("loss")]),
                (delay, FIGURE_STYLES[each.verdict_on("delay")]),
            ]
        )
    return ["element", "channel", "from", "to", "loss", "delay"], rows


def name_cell(link: JudgedLink) -> _Cell:
    name = printable(link.name)
    if link.verdict is Verdict.FAILED:
        return f"{name} ▲", "bold yellow"
    return (f"{name} ○", "bold cyan") if link.doubts else (name, "bold")


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f} s"


def _both(link: JudgedLink, pair: Directions, what: str, scale: int) -> _Cell:
    values: list[float | None] = [getattr(each, what, None) for each in pair]
    if values == [None, None]:
        return "-", ""
    decimals = [what == "loss" and 0 < (each or 0) < 0.1 for each in values]
    texts = (
        "-" if v is None else f"{v * scale:.{int(d)}f}"
        for v, d in zip(values, decimals, strict=True)
    )
    return " / ".join(texts), FIGURE_STYLES[link.verdict_on(what, pair)]


def link_remarks(
    ranked: Sequence[JudgedLink], summary: Summary, limit: LinkLimits
) -> Iterator[str]:
    """What the figures mean, and where the capture point limits them."""
    yield (
        f"Age is the longest wait for a confirmation (T_alive), and margin what was left of T_max "
        f"({limit.t_max:g} s). Loss and lag are given to / from the element. Their limits are "
        f"{limit.loss:.0%} and {duration(limit.lag)} (T_seq)."
    )
    if radio := [each for each in ranked if each.link.network != "wired"]:
        over_radio = listed(printable(each.name) for each in radio)
        yield f"The links of {over_radio} run over radio, and have its wider limits."
    last = "last " if any(each.link.stretches for each in ranked) else ""
    yield (
        f"Loss and lag cover only the way from a sender to the {last}capture point. The "
        "true age is greater by the round trip between the capture point and the receiver."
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
    failed: dict[str, list[str]] = defaultdict(list)
    for each in ranked:
        if each.faults:
            failed[listed(sorted(each.faults))].append(printable(each.name))
    for rules, names in failed.items():
        yield f"The findings of {listed(names)}: {rules}."
    if summary.incomplete:
        yield "The capture lacks a part of the traffic, so some of the loss may be its own."


def profile_table(ranked: Sequence[JudgedLink]) -> tuple[list[str], list[list[_Cell]]]:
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
    ranked: Sequence[JudgedLink], summary: Summary, settings: Settings, width: int
) -> list[Line]:
    if not ranked:
        return [plain("No link: there is no RaSTA in the capture. `scipdi diagnose` says more.")]
    lines = [*table(*link_table(ranked)), []]
    if (stretches := stretch_table(ranked))[1]:
        lines += [plain("Between the capture points; the delay is beyond that of the fastest way:")]
        lines += [*table(*stretches), []]
    if settings.profile:
        lines += [plain(f"Against the profile '{settings.profile}' of Eu.Doc.92:")]
        lines += [*table(*profile_table(ranked)), []]
    for text in link_remarks(ranked, summary, LinkLimits.of(settings.timers)):
        lines += wrapped([], text, width)
    return lines
