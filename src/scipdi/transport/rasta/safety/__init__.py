"""The upper layer: connection states, receiver checks, retransmission and timers.

SN is a PDU's sequence number and TS its timestamp. CS and CTS are the SN and TS of the last PDU
that its sender had accepted from the peer. Inside this package, SN and CS do not wrap at 2**32.
"""
