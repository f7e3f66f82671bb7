"""The HTML report."""

import hashlib
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from support import CAPTURES, cli, connected, hear, packets, pcap, read, saved, started

from scipdi import Analysis, __version__
from scipdi import layers as la
from scipdi.events import Moment
from scipdi.views.html.digest import Digest
from scipdi.views.html.page import render
from scipdi.views.html.record import Input, Record
from scipdi.views.times import TimeColumn

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


def report(tmp_path, *arguments):
    cli("report", *arguments, "-o", tmp_path / "report.html")
    return (tmp_path / "report.html").read_text("utf-8")


def rendered(events, digest=None):
    analysis, digest = Analysis(), digest or Digest()
    digest.take(analysis.take(events))
    return render(analysis, digest, [Input("x", 0, "")], Record(analysis), TimeColumn())


def words(page):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.DOTALL).split())


def test_a_faulty_capture_has_every_part_with_the_verdict_first(tmp_path):
    path = CAPTURES / "rejected.pcapng"
    text = words(report(tmp_path, path))
    parts = [
        "1 incident, from 1 error and 1 warning.",
        "A telegram was rejected",
        "57 Cd Set Luminosity: illegal 0x03",
        "Timeline",
        "Elements and channels",
        "Findings",
        "2 handshakes: 99N1",
        "Never seen Msg Status Report Completed",
        "never: suspended",
        hashlib.sha256(path.read_bytes()).hexdigest(),
        f"scipdi {__version__}",
        "Left out Nothing.",
    ]
    assert re.search(".*".join(map(re.escape, parts)), text)


def test_a_healthy_capture(tmp_path):
    text = words(report(tmp_path, CAPTURES / "station.pcapng"))
    assert "All is well" in text and "Answer times" in text and "SCI-TDS, train detection" in text


def test_an_empty_capture_is_not_called_well(tmp_path):
    assert "Nothing could be judged" in report(tmp_path, saved(tmp_path / "x", pcap([])))


def test_secrets_are_never_shown_and_nothing_is_overwritten(tmp_path):
    page = report(tmp_path, CAPTURES / "healthy.pcapng", "--md4-iv", "afb16782,1,2,3")
    assert "(not shown)" in page and "afb16782" not in page and str(0xAFB16782) not in page
    again = cli("report", CAPTURES / "healthy.pcapng", "-o", tmp_path / "report.html", status=2)
    assert "--force" in again.stderr


def test_the_timeline_places_each_state_by_its_time(signal):
    signal.link.wait(5 - signal.link.now)
    signal.say(la.Msg_PDI_Not_Available)
    signal.link.wait(15)
    page = rendered(hear(signal).events)
    left, width = re.search(r'class="suspended" style="left:(.*?)%;width:(.*?)%', page).groups()
    assert (float(left), float(width)) == pytest.approx((25, 75), abs=0.5)


def test_a_huge_capture_stays_small_and_says_what_is_left_out():
    """500 elements, each of which fails and recovers ten times."""
    *events, summary = read(CAPTURES / "rejected.pcapng").events
    many, numbers = [], range(1, 501)
    for turn in range(5000):
        number = turn % 500 + 1
        for event in events:
            later = {"frame": event.frame + 130 * turn, "time": event.time + 10 * turn}
            if hasattr(event, "link"):
                later |= {"link": (0, number), "clock": event.clock + 10 * turn}
            if getattr(event, "condition", None):
                start = Moment(later["frame"], later["time"], later["clock"])
                later["condition"] = event.condition._replace(place=number, start=start)
            many.append(replace(event, session=number, **later))
    sessions = tuple(replace(summary.sessions[0], id=number) for number in numbers)
    page = rendered([*many, replace(summary, sessions=sessions, end=summary.end + 50_000)])
    assert len(page.encode()) < 5_000_000
    for omission in ("The last 460 incidents", "380 sessions", "9,960 findings past the first 20"):
        assert omission in page


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_wire_text_stays_text_and_nothing_is_fetched(tmp_path):
    signal = connected()
    signal.technical, signal.operational = "<img src=x>", "<script>x()</script>"
    signal.shake_hands()
    signal.work()
    signal.say(la.Cd_Set_Luminosity, luminosity=3)
    report(tmp_path, saved(tmp_path / "x", pcap(packets(signal))))
    page = (tmp_path / "report.html").as_uri()
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    places = [f"--user-data-dir={tmp_path / 'profile'}"]
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [CHROMIUM, *flags.split(), *places, offline, page]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120)
    assert "&lt;script&gt;x()&lt;/script&gt;" in done.stdout and "&lt;img src=x&gt;" in done.stdout
    assert "<script" not in done.stdout and "<img" not in done.stdout
    # The page's own policy turns any attempt to fetch into a console message.
    assert "default-src 'none'" in done.stdout and "CONSOLE" not in done.stderr


def test_with_a_list_it_is_a_record_to_sign(tmp_path):
    capture, plant = CAPTURES / "station.pcapng", CAPTURES / "station.csv"
    text = words(report(tmp_path, capture, "--plant", plant, "--until", 5, "--profile", "udp"))
    parts = [
        "Only a part: --until 5",
        "FAILED: of 5 elements",
        "Signal N2 DELS000000002, v5",
        "the plant file says 55f66acec897fb90132665ad1c9f0000 (frame 63, 02:14:00.244)",
        "capture while Point W1 shows",
        *(
            f"{each.name}, {each.stat().st_size:,} bytes SHA-256 "
            + hashlib.sha256(each.read_bytes()).hexdigest()
            for each in (capture, plant)
        ),
        "Time 2026-03-14 02:14:00.004 to 02:14:0",
        "UTC Chosen --until 5",
        "Profile udp",
        f"scipdi {__version__}",
        "Tested by",
    ]
    assert re.search(".*".join(map(re.escape, parts)), text)


def test_aspects_are_drawn_at_their_times_and_many_changes_stay_few(signal):
    signal.link.wait(5 - signal.link.now)
    signal.show(basic_aspect="proceed")
    signal.link.wait(20 - signal.link.now)
    digest, events = Digest(), hear(signal).events
    page = rendered(events, digest).partition("What the elements reported")[2]
    green = re.search(r'background:(#\w+)"></i>proceed', page)[1]
    left, width = re.search(rf"left:([\d.]+)%;width:([\d.]+)%;background:{green}", page).groups()
    assert (float(left), float(width)) == pytest.approx((26, 74), abs=1.5)

    reports = [each for each in events if getattr(each, "name", "").startswith("Msg_Indicated")]
    for number in range(5000):
        digest.take([replace(reports[number % 2], frame=1000 + 50 * number)])
    (track,) = digest.tracks.of[1].values()
    assert len(track.cells) <= 80 and "several changes" in rendered(events[-1:], digest)


def test_links_are_plotted_against_their_limits_worst_first(tmp_path):
    cli("simulate", "bad-links", "--signals", 5, "-w", tmp_path / "x")
    table = report(tmp_path, tmp_path / "x").partition('class="health"')[2].partition("</table>")[0]
    single, lossy, slow, *healthy = table.split("<tr>")[2:]
    assert single.count("not known") == 2 and "99N2" in lossy and "250 ms" in slow
    assert [row.count("curve past") for row in (lossy, slow, *healthy)] == [1, 1, 0, 0]
    # A lag of 250 ms fills the plot, so the limit of 100 ms lies 60% below its top.
    limit, line = re.findall(r' d="M[\d.]+ ([\d.]+)H', slow)[-2:]
    assert (float(limit), float(line)) == pytest.approx((60, 0), abs=2)


def test_the_days_between_two_captures_are_not_painted(tmp_path):
    """Half a minute is captured on every third day, and the connection stands throughout."""
    signal = started()
    signal.link.period = 600
    for day in (0, 3, 6):
        signal.link.wait(day * 86_400 - signal.link.now if day else 0)
        signal.link.period = 0.3
        signal.show(basic_aspect="proceed" if day != 3 else "stop")
        signal.link.wait(30)
        signal.link.period = 600
    signal.link.sent = [each for each in signal.link.sent if each.time % (3 * 86_400) < 31]
    page = rendered(hear(signal).events)
    for part in ("<h2>Timeline", "What the elements reported"):
        row = page.partition(part)[2].partition('class="track unknown"')[2].partition("</div>")[0]
        bars = [(float(a), float(b)) for a, b in re.findall(r"left:([\d.]+)%;width:([\d.]+)%", row)]
        assert {round(left / 50) for left, _ in bars} == {0, 1, 2}
        assert max(width for _, width in bars) < 1
