"""NumPy columns: they measure, and leave out what needs no decision. They decide nothing."""
