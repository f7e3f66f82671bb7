"""What a capture must hold to put a rule to the test. Without that, no finding proves nothing."""

from enum import Enum


class Trial(Enum):
    """Each value ends the sentence "This test needs ..."."""

    TELEGRAM = "a telegram"
    SECOND_TELEGRAM = "two telegrams, of which the second can be compared with the first"
    SPECIFIED_TELEGRAM = "a telegram of an interface and version whose specification scipdi holds"
    SPECIFIED_VALUE = "a telegram with a value that the specification limits"
    SAME_TYPE_TWICE = "two commands or reports of one type"
    VERSION_CHECK = "a version check"
    VERSION_ANSWER = "a version check with its answer"
    CHECKSUM_ANSWER = "the primary's reply to a matching version"
    HANDSHAKE = "a handshake from its start to its end"
    SIGNAL_STATUS = "the whole status report of a signal"
    CONNECTION = "an established PDI connection with both directions"
    ANSWER = "a command to a signal or a point, with its answer"
    SIGNAL_ANSWER = "a command to a signal, with the time of its answer"
    RESTRICTIVE_ANSWER = "a signal that confirms a command for stop"
    FALL_BACK = "a signal that falls back from its commanded aspect"
    ELEMENT_REPORT = "a report of an element that can report its own failure"
    LISTED_ELEMENT = "an element of the plant's list"
    PDUS = "several RaSTA PDUs in a row"
    BOTH_DIRECTIONS = "several RaSTA PDUs in each direction"
    SET_UP = "the set-up of a RaSTA connection"
    CHECK_CODE = "a PDU with a check code"
    SAFETY_CODE = "a PDU whose safety code can be verified"
    TWO_CHANNELS = "two channels"
    LAG = "two channels that were recorded with one clock"
    MARGIN = "both directions of a link whose T_max is known"
    PROFILE = "a link that is compared with a profile"
