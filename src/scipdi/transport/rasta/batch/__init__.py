"""RaSTA in NumPy columns: it measures the links, and picks the PDUs that they get to see.

It leaves out only a PDU that the column form of no check in `safety/checks.py` suspects.
"""
