import pytest
from support import CAPTURES, read

from scipdi.analysis.incidents.diagnosis import Diagnosis


@pytest.mark.parametrize("name", ["power-cut", "rejected"])
def test_asking_for_incidents_early_does_not_change_the_last_ones(name):
    result, diagnosis = read(CAPTURES / f"{name}.pcapng"), Diagnosis()
    for event in result.events:
        diagnosis.add(event)
        diagnosis.add(result.summary)
    assert diagnosis.incidents == result.incidents != []
