"""The terminal browser: a list of telegrams, their fields and their bytes."""
