"""The lower layer: channels and copies, their check codes, loss and lag."""
