"""Each transition of Eu.Doc.119 and each row of Eu.Doc.32, once kept and once broken."""

import pytest
from analysis.coverage.rig import ids, judged, play, results
from support import P, S, connected

from scipdi.requirements import REQUIREMENTS
from scipdi.settings import Element, Exercise
from scipdi.tools.simulate.elements import Neighbour, Signal

H = "handshake 1"
OPENING = "check match request start"
# A script, and then for a field element and for an adjacent system: what it must prove, and all
# that it breaks. None: it is not for that kind.
CASES = [
    (f"{H} command", ("348 349 366 383 368 375 380 377 567 284 254 264 267", ""),
        ("70 71 90 106 101 92 99 98 143 182 154 164 168 167 149", "")),
    ("check:9 nomatch close:5 2 handshake", ("257 369 359 397 506", ""), ("153 105 495", "")),
    ("check:9 nomatch release 2 available handshake", ("358 369 248 280 353", ""), None),
    ("check match release", ("374", ""), None),
    ("check match close:7 21 handshake", ("", "374"), ("107 496 75", "")),
    ("check unavailable 2 available handshake", ("289 387", ""), None),
    (f"{H} unavailable", ("271", ""), None),
    (f"{H} release 1 drop handshake", ("394 472 568", ""), None),
    (f"{H} drop handshake", ("398 556", ""), ("120 177", "")),
    (f"{H} close:4 1 handshake", ("395 331 247", ""), None),
    (f"{H} reset:1 21 drop handshake", ("388 339 563", ""), ("111 75 184", "")),
    (f"{H} reset:2 21", ("390", ""), ("112", "")),
    (f"{H} reset:3 21", ("389", ""), ("113", "")),
    (f"{H} close:1 2 handshake", ("510", ""), ("494", "")),
    (f"{H} close:2 2 handshake", ("508", ""), ("493", "")),
    (f"{H} close:3 2 handshake", ("509", ""), ("492", "")),
    ("check 20 close:6 1 handshake", ("364 438 507", "284"), ("85 199 145", "182")),
    (f"{H} request reset:1", ("276", "375 377"), ("178", "106 98")),
    (f"{H} P-long reset:2", ("277", ""), ("179", "")),
    (f"{H} P-value reset:3", ("278", ""), ("180", "")),
    (f"{H} start close:1", ("391", "264"), ("116", "164")),
    (f"{H} S-long close:2", ("392", ""), ("117", "")),
    (f"{H} S-value close:3", ("393", ""), ("118", "")),
    # Breaches:
    (f"{H} command request 3", ("", "375 276"), ("", "106 178")),
    (f"{H} P-long 3", ("", "277"), ("", "179")),
    (f"{H} P-value reset:1", ("", "278"), ("", "180")),
    (f"{H} start 3", ("", "264 391"), ("", "164 116")),
    (f"{H} S-long close:3", ("", "392"), ("", "117")),
    (f"{H} S-value 3", ("", "393"), ("", "118")),
    (f"{H} command check", ("", "366"), ("", "90")),
    (f"{H} drop 21", ("", "349"), ("", "71")),
    (f"{H} release available 21", ("", "353"), None),
    ("check match 26", ("", "383 364 438"), ("", "106 85 199")),
    ("check match close:5", ("", "368 359"), ("", "105")),
    ("check:9 nomatch 1 request", ("", "369 359 358 375 383"), ("", "105 106")),
    ("check:9 nomatch close:5 2 check:9", ("", "397"), None),
    ("check:9 match", ("", "257"), ("", "153")),
    ("check nomatch", ("", "254"), ("", "154")),
    ("check match request 21", ("", "264"), ("", "164")),
    (f"{OPENING} 21", ("", "267"), ("", "168")),
    (f"{OPENING} 1 command", ("", "377 380"), ("", "98 101")),
    (f"{OPENING} reported 1 request", None, ("", "92 106")),
    (f"{OPENING} reported 21", None, ("", "99")),
    (f"{OPENING} reported Reported 1 start", None, ("", "167 164")),
    (f"{OPENING} reported Reported 21", None, ("", "149")),
    (f"{H} close:6", ("", "364"), ("", "85")),
    (f"{H} close:7", ("", "374"), ("", "107")),
    (f"{H} close:4 1 close:4", ("", "395 331"), None),
    (f"{H} close:4 1 release", ("", "394 331"), None),
    (f"{H} close:4 1 unavailable", ("", "271 289 247"), None),
    (f"{H} available", ("", "280"), None),
    (f"{H} command unavailable 1 command", ("", "387 377"), None),
    (f"{H} release 1 message", ("", "248 267"), None),
    (f"{H} reset:1 check", ("", "388 339"), ("", "111 75")),
    (f"{H} reset:2 check", ("", "390 339"), ("", "112 75")),
    (f"{H} reset:3 check", ("", "389 339"), ("", "113 75")),
    (f"{H} close:1 1 message", ("", "510 267"), ("", "494 149")),
    (f"{H} close:2 1 message", ("", "508 267"), ("", "493 149")),
    (f"{H} close:3 1 message", ("", "509 267"), ("", "492 149")),
    ("check:9 nomatch close:5 1 start", ("", "506 264"), ("", "495 164")),
    ("check match request close:6 1 reset:1", ("", "507 276"), ("", "145 178")),
    ("check match close:7 1 start", None, ("", "496 164")),
    (f"{H} drop command", ("", "398 366"), ("", "120 90")),
    (f"{H} drop message", ("", "556 567 366"), ("", "177 143 90")),
    (f"{H} reset:1 drop message", ("", "563 567 366"), ("", "184 143 90")),
    (f"{H} release drop command", ("", "472 366"), None),
    (f"{H} release drop message", ("", "568 567 366"), None),
]  # fmt: skip
RUNS = [
    pytest.param(script, kind, *expected, id=f"{kind.__name__} {script}")
    for script, *both in CASES
    for kind, expected in zip((Signal, Neighbour), both, strict=True)
    if expected
]


def of(found, prefix):
    return {each for each in found if each.startswith(f"{prefix}.")}


@pytest.mark.parametrize(("script", "kind", "kept", "broken"), RUNS)
def test_a_transition(script, kind, kept, broken):
    found = results(play(script, kind))
    assert of(found["failed"], "Eu.Gen-SCI") == ids("Eu.Gen-SCI", broken)
    assert ids("Eu.Gen-SCI", kept) <= found["ok"]


@pytest.mark.parametrize(("kind", "number"), [(Signal, "348"), (Neighbour, "70")])
def test_the_secondary_opens_rasta(kind, number):
    element = connected(kind)
    element.link.ends = {P: element.link.ends[S], S: element.link.ends[P]}
    assert results(play("handshake", element=element))["failed"] == ids("Eu.Gen-SCI", number)


def test_every_transition_is_kept_once_and_broken_once():
    listed = of(REQUIREMENTS, "Eu.Gen-SCI")
    kept, broken = (" ".join(run.values[n] for run in RUNS) for n in (2, 3))
    assert ids("Eu.Gen-SCI", kept) == listed == ids("Eu.Gen-SCI", f"{broken} 348 70")


STOP, CAUTION, PROCEED = (Exercise("basic_aspect", code, "") for code in (1, 7, 4))
LISTED = Element(
    operational="99N1", can_show=(STOP, PROCEED), switches_dark=True, maintenance_wait=3
)
SIGNALS = [
    (f"{H} set:4 0.2 shows:4 1 set:1 0.2 shows:1", "7299 7957 6091 735 6120 6510", "", ""),
    (f"{H} set:4 shows:4 1 shows:1 1 set:1 1 set:4 shows:4", "6863 6578 6510", "", ""),
    (f"{H} darken dark 1 set:1 shows:1", "7181 7554", "", ""),
    (f"{H} set:4 2 shows:4 1 set:1 1.5 shows:1", "", "735 6120", ""),
    (f"{H} set:4 1.5 shows:4 1 set:1 0.8 shows:1", "", "", "735 6120"),
    (f"{H} set:4 shows:4 1 set:1 3", "", "6120 6510", ""),
    (f"{H} set:4 shows:4 1 set:1 0.2 shows:7", "", "6510 6091", "6863"),
    (f"{H} set:4 3", "", "", "735 6510"),
    (f"{H} set:4 shows:4 1 set:7 shows:1", "735", "", "6510"),
    (f"{H} set:4 shows:4 1 set:1 shows:1 1 shows:4", "", "6510 6863", ""),
    (f"{H} set:4 shows:4 1 shows:1 1 shows:4", "", "6578", ""),
    (f"{H} darken 3", "", "7181", ""),
    (f"{H} darken dark 1 set:1 dark", "", "7554", ""),
    (f"{H} set:7 shows:7", "", "6091", ""),
    (f"{OPENING} shows:4 done", "", "7299 7957 6091", ""),
]


@pytest.mark.parametrize(("script", "kept", "broken", "left"), SIGNALS)
def test_a_signal(script, kept, broken, left):
    found = results(play(script), elements=(LISTED,))
    assert of(found["failed"], "Eu.LS") == ids("Eu.LS", broken)
    assert ids("Eu.LS", kept) <= found["ok"] and ids("Eu.LS", left) <= found["open"]


def test_every_row_of_the_signal_is_kept_once_and_broken_once():
    listed = {e for e in of(REQUIREMENTS, "Eu.LS") if REQUIREMENTS[e].trial} - {"Eu.LS.734"}
    for place in (1, 2):
        assert ids("Eu.LS", " ".join(each[place] for each in SIGNALS)) == listed


def test_only_the_list_can_show_the_most_restrictive_aspect_of_a_distant_signal():
    distant = play(f"{OPENING} shows:7 message done")
    assert "Eu.LS.7957" in results(distant)["open"]
    listed = Element(operational="99N1", can_show=(CAUTION, PROCEED))
    assert "Eu.LS.7957" in results(distant, elements=(listed,))["ok"]


@pytest.mark.parametrize(
    ("after", "result"), [("3 available", "ok"), ("0.02 available", "failed"), ("9", "failed")]
)
def test_the_wait_for_maintenance(after, result):
    element = play(f"{H} release {after}")
    assert "Eu.Gen.4261" in results(element, elements=(LISTED,))[result]
    assert "Eu.Gen.4261" in results(element)["open"]


@pytest.mark.parametrize(
    ("script", "is_listed_one", "broken"),
    [("handshake", False, "374"), ("check match release", True, "375"), ("handshake", True, "")],
)
def test_the_list_shows_whether_the_primary_has_judged_the_checksum(script, is_listed_one, broken):
    element = play(script)
    listed = Element(
        technical=element.technical, checksum=element.checksum if is_listed_one else b"x"
    )
    assert of(results(element, elements=(listed,))["failed"], "Eu.Gen-SCI") == ids(
        "Eu.Gen-SCI", broken
    )


@pytest.mark.parametrize(
    ("script", "number"),
    [
        (f"{H} reset:3", "278"),  # with no fault before it
        (f"{H} reset:1 5 handshake", "339"),
        (f"{H} P-value 1", "278"),  # the capture ends too early
        ("check 5 close:6", "438"),
    ],
)
def test_what_may_be_lawful_stays_open(script, number):
    assert judged(play(script))[0].requirements[f"Eu.Gen-SCI.{number}"].result == "open"
