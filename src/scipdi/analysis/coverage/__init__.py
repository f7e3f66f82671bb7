"""Which requirements a capture has put to the test, and with what result."""
