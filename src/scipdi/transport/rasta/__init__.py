"""RaSTA (DIN VDE V 0831-200): copies of PDUs in; each message once, and the links' faults, out."""
