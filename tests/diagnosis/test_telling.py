"""How incidents are told."""

from support import hear, started

from scipdi import layers as la


def breaking(number):
    signal = started(number=number)
    signal.say(la.Msg_Set_Luminosity, luminosity=3)
    return signal


def test_both_culprits_are_named():
    (incident,) = hear(breaking(1), breaking(2)).incidents
    assert [each.evidence.side for each in incident.told] == ["99N1", "99N2"]
    assert "99N1 and 99N2" in incident.points_to and incident.outcome == ""


def test_an_illegal_value_of_many_is_no_reason_to_look_at_a_switch():
    (incident,) = hear(*map(breaking, range(1, 6))).incidents
    assert "software" in incident.next_steps[0] and "switch" not in " ".join(incident.next_steps)
    assert (len(incident.told), incident.outcome) == (1, "Further findings: 4 x illegal-value.")
