import pytest
from support import CAPTURES, read

from scipdi import Analysis


@pytest.mark.parametrize("name", ["power-cut", "rejected"])
def test_asking_for_incidents_early_does_not_change_the_last_ones(name):
    result, analysis = read(CAPTURES / f"{name}.pcapng"), Analysis()
    for event in result.events:
        analysis.add(event)
        analysis.add(result.summary)
        assert len(analysis.incidents) <= len(result.findings)
    assert analysis.incidents == result.incidents != []
