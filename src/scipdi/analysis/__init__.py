"""Events in; verdicts out. Every question about a capture is decided here."""
