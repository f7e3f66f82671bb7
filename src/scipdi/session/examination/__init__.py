"""What a laboratory asks beyond the findings: which requirements were tried, and by whom kept.

A session is examined only for `coverage`, `report` and --dut.
"""
