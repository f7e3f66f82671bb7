"""Every name that docs/python.md of a release made public still works as that page shows it.

The imports are those of the released pages. If a module moves, its old path has to stay.
"""

import dataclasses
import subprocess
import sys
from pathlib import Path

import pytest

import scipdi
from scipdi.commissioning.acceptance import Acceptance
from scipdi.diagnosis.incidents import diagnose
from scipdi.errors import InputError
from scipdi.events import Finding, Summary
from scipdi.layers import SCI, Cd_Set_Luminosity, RastaData, RastaRedundancy, RastaSafety
from scipdi.plant import load_plant
from scipdi.settings import Settings, Timers

HERE = Path(__file__).parent
RECORDING = str(HERE / "ee5d451" / "recording.pcapng")
# The telegram layers of ee5d451, which include all those of 4c742c6.
TELEGRAMS = """
    Cd_Abort_Command Cd_Abort_Route_Cancellation_Request Cd_Access_Restriction_Request Cd_Cancel
    Cd_Close_PDI Cd_Command Cd_Command_Confirmation_Variant
    Cd_Confirmation_of_a_Command_with_Safety_Codes Cd_DRFC Cd_FC Cd_Flank_Protection_Request
    Cd_Indicate_Signal_Aspect Cd_Indicate_Signal_Aspect_52 Cd_Initialisation_Request Cd_Move_Point
    Cd_PDI_Version_Check Cd_Release_PDI_for_Maintenance Cd_Route_Cancellation_Request
    Cd_Route_Pretest_Request Cd_Route_Release_Inhibition_Activation_Request Cd_Route_Request
    Cd_Set_Luminosity Cd_Set_Output_Channels Cd_TDP_Activation Cd_Update_Filling_Level
    Msg_Ability_To_Move_Point Msg_Access_Restriction_Status Msg_Activation_Zone_Status
    Msg_Additional_Information Msg_Approach_Zone_Status Msg_Command_Accepted Msg_Command_Rejected
    Msg_Flank_Protection_Status Msg_Indicated_Signal_Aspect Msg_Indicated_Signal_Aspect_50
    Msg_Indicated_Signal_Aspect_52 Msg_Initialisation_Completed Msg_LX_Functional_Status
    Msg_Line_Direction_Control Msg_Line_Status Msg_Movement_Failed Msg_Opposite_Main_Signal_Status
    Msg_PDI_Available Msg_PDI_Not_Available Msg_PDI_Version_Check Msg_Point_Position
    Msg_Point_Position_44 Msg_Reset_PDI Msg_Route_Monitoring_Status Msg_Route_Pretest_Status
    Msg_Route_Release_Inhibition_Status Msg_Route_Status Msg_Set_Luminosity Msg_Signal_Status
    Msg_Start_Initialisation Msg_State_Of_Input_Channels Msg_State_Of_Output_Channels
    Msg_Status_Report_Completed Msg_Status_or_Report Msg_TDP_Status Msg_TVPS_FC_P_A_Failed
    Msg_TVPS_FC_P_Failed Msg_TVPS_Occupancy_Status Msg_TVPS_Occupancy_Status_45
    Msg_TVPS_Occupancy_Status_47 Msg_TVPS_Occupancy_Status_48 Msg_TVPS_Status
    Msg_Train_Operated_Route_Release_Status
"""


def test_analyze_yields_frozen_events_and_ends_with_the_summary():
    events = list(scipdi.analyze(RECORDING))
    finding = next(each for each in events if isinstance(each, Finding))
    assert (finding.frame, finding.rule) == (53, "illegal-value")
    assert finding.requirement == "Eu.SCI-LS.PDI.200"
    assert isinstance(events[-1], Summary)
    assert all(map(dataclasses.is_dataclass, events))
    with pytest.raises(dataclasses.FrozenInstanceError):
        finding.frame = 0


def test_diagnose_takes_the_events_of_an_analysis_with_settings():
    patient = Settings(timers=Timers(answer=5))
    events = scipdi.analyze(RECORDING, settings=patient)
    assert [incident.cause for incident in diagnose(events)] == ["protocol-violation"]


@pytest.mark.parametrize("name", ["4c742c6/plant.toml", "ee5d451/plant.csv"])
def test_load_plant_gives_settings(name):
    assert isinstance(load_plant(str(HERE / name)), Settings)


def test_an_unreadable_input_raises_input_error(tmp_path):
    with pytest.raises(InputError):
        list(scipdi.analyze(str(tmp_path / "missing.pcapng")))
    with pytest.raises(InputError):
        load_plant(str(tmp_path / "missing.toml"))


def test_acceptance_gives_its_table_for_the_last_event():
    settings = load_plant(str(HERE / "ee5d451" / "plant.csv"))
    acceptance = Acceptance(settings)
    for event in scipdi.analyze(RECORDING, settings=settings):
        acceptance.add(event)
    rows = acceptance.matrix(event)[:2]
    shown = [f"{row.label} {row.checks['checksum'].result}" for row in rows]
    assert shown == ["007 ok", "Einfahrt Süd ok"]


@pytest.mark.parametrize("ports", ["", "8888, 8889"])
def test_bind_rasta_lets_scapy_dissect_a_file(ports):
    # In a process of its own, because Scapy keeps a binding for good.
    script = f"""
import sys
from scapy.all import rdpcap
from scipdi.layers import *
bind_rasta({ports})
print(rdpcap(sys.argv[1])[12][SCI].summary())
"""
    command = [sys.executable, "-c", script, RECORDING]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output == "Cd_PDI_Version_Check DEEIL00000001 > DELS000000001\n"


def test_the_layers_build_a_telegram_and_a_pdu():
    night = Cd_Set_Luminosity(sender="EIL", receiver="99N1", luminosity="night")
    assert (bytes(night)[:3].hex(), len(night), SCI(bytes(night)).luminosity) == ("300200", 44, 2)
    # The released pages call this field `messages`, which no release has accepted.
    pdu = bytes(RastaRedundancy() / RastaSafety() / RastaData(telegrams=[night]))
    again = RastaRedundancy(pdu)
    assert (again.length, len(again[RastaSafety].safety_code)) == (len(pdu), 8)
    assert bytes(again[SCI]) == bytes(night)


def test_the_star_import_gives_every_released_layer():
    names = {}
    exec("from scipdi.layers import *", names)
    rasta = {"RastaRedundancy", "RastaSafety", "RastaConnection", "RastaDisconnection", "RastaData"}
    assert {"bind_rasta", "SCI", "Generic", *rasta, *TELEGRAMS.split()} - names.keys() == set()
    assert all(issubclass(names[each], SCI) for each in TELEGRAMS.split())
