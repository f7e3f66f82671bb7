"""What every stage may use: the limits, small pieces of wording, and columns of bytes."""
