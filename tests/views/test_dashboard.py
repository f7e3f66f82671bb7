"""The dashboard, driven by Textual's pilot, and read from its screen."""

import asyncio
from dataclasses import replace

from support import Result, S, packets, started

from scipdi import layers as la
from scipdi.capture.records import ETHERNET, Frames
from scipdi.events import Action
from scipdi.pipeline.analyzer import Analyzer
from scipdi.settings import Element, Settings
from scipdi.tools.simulate.elements import Point
from scipdi.views.filters.selection import Selection
from scipdi.views.relay import Aside, Relay, Snapshot
from scipdi.views.tui.dashboard import Dashboard
from scipdi.views.tui.station import Station


def hear(*elements, **settings):
    return hear_frames(packets(*elements), **settings)


def hear_frames(capture, **settings):
    """While the capture still runs."""
    times, data = zip(*capture, strict=True)
    analyzer = Analyzer(Settings(**settings))
    return Result([*analyzer.feed(Frames.of(data, times, ETHERNET, 1)), analyzer.summary()])


def signals(count, differing=()):
    found = [started(number=number) for number in range(1, count + 1)]
    for number in differing:
        found[number - 1].say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
        found[number - 1].say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    for each in found:
        each.link.wait(2)  # T_max must pass before a flow is known to be a channel
    return found


def snapshot(result, settings=None, missing=()):
    analysis = result.analysis(settings)
    return Snapshot(
        analysis.summary, analysis.incidents, analysis.statuses(not missing), dict(missing)
    )


def with_links(result, change):
    """The same events, with each link changed in the summary."""
    summary = result.summary
    links = {each.ids: change(each) for each in summary.links}
    sessions = tuple(replace(each, link=links[each.link.ids]) for each in summary.sessions)
    return Result(
        [*result.events[:-1], replace(summary, links=tuple(links.values()), sessions=sessions)]
    )


def screens(result, *steps, size=(80, 24), station=None, settings=None, mark=None):
    """The screen at first, and after each step: a tuple of keys, or a function of the relay."""
    relay = Relay()
    relay.put(result.events[:-1])
    relay.snapshot = snapshot(result, settings)

    async def drive():
        app, seen = Dashboard("eth0", station or Station(), relay, mark), []
        app.unicode = True
        async with app.run_test(size=size) as pilot:
            for step in ((), *steps):
                step(relay) if callable(step) else await pilot.press(*step)
                app.poll()
                await pilot.pause()
                await pilot.pause()
                seen.append([each.text for each in app.screen._compositor.render_strips()])
        return seen

    return asyncio.run(drive())


def row(screen, label):
    """The words of an element's row."""
    (words,) = [line.split() for line in screen if line[2:].startswith(label + " ")]
    return words


def has(screen, text):
    return any(text in line for line in screen)


def test_200_elements_at_80_by_24_have_the_troubled_first_and_scroll():
    first, last = screens(hear(*signals(200, [77])), ("G",))
    assert has(first, "200 elements, 1 troubled")
    assert " ".join(first[3].split()).startswith("▲ 99N77 established caution, told proceed ok ok")
    assert has(first, "1 incident") and not has(first, "  99N200 ")
    assert row(last, "99N200")[1] == "established"


def test_a_normal_close_is_no_trouble_and_a_reset_is():
    closed, reset = signals(2)
    closed.close()
    closed.link.disconnect()
    reset.say(la.Msg_Reset_PDI, reason=1)
    (screen,) = screens(hear(closed, reset))
    assert has(screen, "2 elements, 1 troubled")
    assert (row(screen, "99N2")[:3], row(screen, "99N1")[:2]) == (
        ["✖", "99N2", "closed"],
        ["99N1", "closed"],
    )


def test_a_short_telegram_and_a_good_one_leave_one_row():
    point = started(Point)
    point.link.send(S, point.telegram(la.Msg_Point_Position)[:43])
    point.work()
    assert row(screens(hear(point))[0], "99W1")[1:3] == ["established", "left"]


def test_element_and_search_narrow_the_table_the_incidents_and_the_log():
    result = hear(*signals(12, [3]))
    (named,) = screens(result, station=Station(Selection(elements=["dels000000011"])))
    _, found, again = screens(result, ("f", *"n11", "enter"), ("escape",))
    for screen in (named, found):
        assert has(screen, "1 shown") and row(screen, "99N11") and not has(screen, "99N3")
    assert has(again, "99N3")


def test_a_filter_applies_to_what_has_come_or_names_its_mistake():
    keys = ("slash", *"rul", "enter"), ("end", "e", "enter")
    _, wrong, right = screens(hear(*signals(3, [2])), *keys)
    assert has(wrong, "Did you mean rule?")
    assert sum("Msg " in line or "Cd " in line for line in right) == 1
    assert has(right, "Filter: rule")


def test_enter_opens_an_element_its_telegram_and_an_incident():
    steps = ("enter",), ("tab", "enter"), ("escape", "escape", "tab", "enter")
    _, element, telegram, incident = screens(hear(*signals(3, [2])), *steps)
    for text in ("── 99N2", "RaSTA ids", "10.2.0.12:8889", "✖ telegrams", "Its last telegrams"):
        assert has(element, text), text
    assert has(telegram, "report-differs: 99N2") and has(telegram, "Sender identifier: 99N2")
    assert has(incident, "element-not-following")


def test_pause_and_scrolling_back_hold_the_log_while_more_comes():
    def say(text):
        return lambda relay: relay.put([Aside(0, text)])

    steps = ("p",), say("one"), ("p",), ("tab", "g"), say("two"), ("G",), say("three")
    _, _, paused, resumed, _, back, _, following = screens(hear(*signals(5)), *steps)
    assert has(paused, "PAUSED") and not has(paused, "○ one") and has(resumed, "○ one")
    assert has(back, "newer; G follows") and not has(back, "○ two")
    assert has(following, "○ three")


def test_a_mark_takes_any_letters_and_needs_a_recording():
    marks, result = [], hear(*signals(1))
    _, screen = screens(result, ("m", *"pq/f m", "enter"), mark=marks.append)
    assert marks == ["pq/f m"] and has(screen, "Marked.")
    assert has(screens(result, ("m",))[1], "A mark needs a recording")


def test_listed_elements_have_a_row_from_the_start_and_get_their_ticks():
    listed = Element(operational="99N1", version=5), Element(operational="99N9", version=5)
    (screen,) = screens(hear(*signals(1), elements=listed[:1]), settings=Settings(elements=listed))
    assert row(screen, "99N9")[1:3] == ["not", "seen"]
    assert row(screen, "99N1")[-1].startswith("✔✔✔") and row(screen, "99N9")[-1].startswith("✔○○")


def test_a_lossy_channel_a_margin_and_an_adapter_that_is_away():
    def changed(link):
        second = {"lossy": True, "loss": 0.2} if link.ids[1] == 0x1002 else {"unseen": True}
        channels = [
            replace(c, **second) if c.source.startswith("10.2") else c for c in link.channels
        ]
        return replace(link, channels=tuple(channels), margin=0.25)

    def change(relay):
        relay.snapshot = snapshot(with_links(result, changed), missing={"B": "B has gone"})

    result = hear(*signals(2))
    _, screen = screens(result, change, size=(140, 30))
    assert "B has gone" in screen[0] and has(screen, "2 elements, 1 troubled")
    assert "ok lossy 0.25 s now - channel 2 lossy" in " ".join(screen[4].split())
    assert "ok unseen" in " ".join(row(screen, "99N1"))


def test_an_element_that_stays_unseen_is_troubled_once_the_adapters_are_back():
    def unseen(link):
        channels = tuple(replace(each, unseen=True) for each in link.channels)
        return replace(link, channels=channels, last_heard=9.0, overdue=True)

    def away(relay):
        relay.snapshot = snapshot(result, missing={"A": "A has gone"})

    def back(relay):
        relay.snapshot = snapshot(result)

    result = with_links(hear(*signals(1)), unseen)
    _, during, after = screens(result, away, back)
    assert has(during, "none troubled, 1 in doubt, 1 unseen") and has(after, "1 troubled, 1 unseen")


def test_a_link_with_one_channel_among_others_with_two_is_in_doubt_before_its_finding():
    station = signals(3)
    for each in station:
        each.link.wait(5)
    second = bytes([10, 2, 0, 13])
    capture = [each for each in packets(*station) if second not in each[1][26:34]]
    (screen,) = screens(hear_frames(capture), size=(140, 30))
    assert row(screen, "99N3")[-3:] == ["only", "one", "channel"] and has(screen, "1 in doubt")
    (screen,) = screens(hear_frames([each for each in capture if each[1][27] == 1]))
    assert has(screen, "none troubled") and not has(screen, "in doubt")


def test_a_margin_that_is_used_up_fits_its_column():
    result = with_links(hear(*signals(1)), lambda link: replace(link, worst_age=2.6, margin=-0.8))
    (screen,) = screens(result)
    assert "none" in row(screen, "99N1")


def test_a_link_that_departs_from_the_profile_is_troubled_at_once():
    (signal,) = signals(1)
    signal.link.wait(5)
    first, opened = screens(hear(signal, profile="tls"), ("enter",))
    assert has(first, "1 troubled") and has(opened, "transport is")


def test_wire_text_stays_text_and_what_is_cut_is_marked():
    signal = started()
    signal.say(la.Cd_Set_Luminosity, receiver="[red]\x1b[2J", luminosity="night")
    (screen,) = screens(hear(signal))
    assert has(screen, "[red]\\x1b[2J") and not has(screen, "\x1b")
    assert any(line.rstrip(" ▁▂▃▄▅▆▇").endswith("…") for line in screen)


def test_a_wrong_side_aspect_comes_first_and_no_search_hides_it():
    broken, wrong = signals(2)
    broken.say(la.Msg_Reset_PDI, reason=1)
    for commanded, reported in (("caution", "caution"), ("stop", "proceed")):
        wrong.say(la.Cd_Indicate_Signal_Aspect, basic_aspect=commanded)
        wrong.say(la.Msg_Indicated_Signal_Aspect, basic_aspect=reported)
    first, searched = screens(hear(broken, wrong), ("f", *"N1"))
    assert "wrong-side-aspect: 99N2" in first[0] and first[4].split()[1] == "99N2"
    assert "wrong-side-aspect: 99N2" in searched[0]


def test_the_key_for_a_mark_offers_the_tests_of_the_element_and_of_its_cabinet():
    marks, listed = [], (Element("N1", operational="99N1", cabinet="K1", tests=(Action.PULL_B,)),)
    result, settings = hear(*signals(1), elements=listed), Settings(elements=listed)
    steps = ("m", "down", "enter"), ("m", "up", "enter"), ("t",)
    *_, to_do = screens(result, *steps, settings=settings, mark=marks.append)
    assert marks == ["N1: pull A", "K1: repair"]
    assert has(to_do, "do pull B")
