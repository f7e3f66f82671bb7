"""Each link's margin, loss and lag over time, against their limits."""

from collections.abc import Callable
from typing import NamedTuple

from scipdi.analysis.links import JudgedLink
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import duration
from scipdi.events import Period, Summary
from scipdi.views.html.axis import Axis


class Curve(NamedTuple):
    """One figure of a link over time, in percent of the plot's width and of its height."""

    path: str  # of SVG
    limit: float
    figure: str
    verdict: Verdict


def curves(judged: JudgedLink, summary: Summary, axis: Axis) -> list[Curve | None]:
    """Margin, loss and lag. None where the capture cannot tell."""
    link, limits = judged.link, judged.limits

    def path(value: Callable[[Period], float | None], top: float) -> str:
        steps, reached = [], None
        for period in link.history:
            left, right = axis.between(period, summary.clock)
            if (number := value(period)) is not None and right > left:
                height = f"{100 * (1 - max(number, 0) / top):.0f}"
                joined = reached is not None and left - reached < 0.5
                steps.append((f"V{height}" if joined else f"M{left:g} {height}") + f"H{right:g}")
                reached = right
        return "".join(steps)

    def rising(name: str, limit: float, words: Callable[[float], str]) -> Curve | None:
        if (overall := getattr(link, name)) is None:
            return None
        worst = max((getattr(each, name) for each in link.history), default=0.0)
        top = max(2 * limit, worst)
        line = path(lambda period: getattr(period, name), top)
        return Curve(line, round(100 * (1 - limit / top)), words(overall), judged.verdict_on(name))

    margin, t_max = None, limits.t_max
    if link.margin is not None:
        line = path(lambda p: None if p.worst_age is None else t_max - p.worst_age, t_max)
        limit = round(100 * (1 - limits.margin / t_max))
        margin = Curve(line, limit, f"{link.margin:.2f} s", judged.verdict_on("margin"))
    return [
        margin,
        rising("loss", limits.loss, "{:.1%}".format),
        rising("lag", limits.lag, duration),
    ]
