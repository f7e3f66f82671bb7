"""What an engineer signs: the capture beside the plant's list, or beside an earlier capture."""
