"""Words and draws what the events and the analysis say. A view decides nothing."""
