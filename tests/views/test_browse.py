"""The terminal browser, driven by Textual's pilot."""

import asyncio

from support import CAPTURES, cli, read

from scipdi.errors import InputError
from scipdi.views.tui.browse import Browser


def browse(name, *keys, look=lambda app: app.list.current.head.frame, times=1, expression=""):
    """What `look` sees after each key, or each tuple of keys."""
    events = read(CAPTURES / f"{name}.pcapng").events

    async def drive():
        app = Browser(lambda: [events[:-1] * times, events[-1:]], expression)
        async with app.run_test(size=(80, 24)) as pilot:
            await app.workers.wait_for_complete()
            seen = []
            for each in keys:
                await pilot.press(*([each] if isinstance(each, str) else each))
                await pilot.pause()
                seen.append(look(app))
            return seen

    return asyncio.run(drive())


def status(app):
    return app.status.text


def test_keys_move_between_rows_and_findings():
    assert browse("rejected", "j", "G", "g", "n", "n", "n", "N") == [9, 127, 7, 57, 59, 59, 57]


def test_a_command_and_its_answer():
    answer = next(each for each in read(CAPTURES / "station.pcapng").telegrams if each.answers)
    go = ("slash", *f"frame.number=={answer.frame}", "enter", "slash", "backspace", "enter")
    assert browse("station", go, "a", "a") == [answer.frame, answer.answers, answer.frame]


def test_this_session_only():
    sessions = browse("station", "s", "s", look=lambda app: {r.head.session for r in app.list.rows})
    assert sessions == [{1}, {1, 2, 3, 4, 5}]


def test_the_filter_bar_applies_a_filter_or_names_its_mistake():
    wrong, right = ("slash", *"rul", "enter"), ("end", "e", "enter")
    first, second = browse("rejected", wrong, right, look=status)
    assert "Did you mean rule?" in first and "row 1 of 2, 15 hidden" in second


def test_the_selected_fields_bytes_are_marked():
    def marked(app):
        return [text for line in app.details.dump.rows for text, how in line if how == "reverse"]

    to_the_type = "tab", "down", "down"
    assert browse("rejected", to_the_type, look=marked, expression="rule") == [
        ["02", "00", ".", "."]
    ]


def test_a_requirement_that_is_cut_is_marked_and_then_shown_whole():
    def look(app):
        app.unicode = True
        return app.details.fields.render_line(3).text, app.details.uncut.text

    ((line, whole),) = browse("healthy", ("tab", "down", "down", "down"), look=look)
    assert line.startswith(" Sender identifier: DEEIL00000001") and line.endswith("…")
    assert whole.startswith("Sender identifier: DEEIL00000001  Eu.SCI-XX.PDI.")


def test_help_opens_and_any_key_closes_it():
    assert browse("healthy", "question_mark", "q", look=lambda app: len(app.screen_stack)) == [2, 1]


def test_a_hundred_thousand_rows_draw_the_last_on_the_screen():
    def last_line(app):
        return status(app), app.list.render_line(app.list.size.height - 1).text

    ((said, line),) = browse("rejected", "G", look=last_line, times=6000)
    assert "row 102,000 of 102,000" in said and "Close PDI" in line


def test_an_unreadable_input_ends_it_with_the_error():
    def fail():
        raise InputError("x is empty")

    assert str(Browser(fail).run(headless=True)) == "x is empty"


def test_it_needs_a_terminal():
    assert "needs a terminal" in cli("browse", CAPTURES / "healthy.pcapng", status=2).stderr
