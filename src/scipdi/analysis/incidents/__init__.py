"""Findings in; incidents out: one per cause, with its consequences."""
