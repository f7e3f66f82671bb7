"""A Wireshark dissector, generated from the layers."""
