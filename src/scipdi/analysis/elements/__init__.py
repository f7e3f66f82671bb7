"""What an engineer signs: each element beside the plant's list, or beside an earlier capture."""
