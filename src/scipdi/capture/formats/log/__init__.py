"""Text logs and dumps: lines, their times, the bytes in them, and what those bytes are."""
