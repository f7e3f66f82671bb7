"""Datagrams in; each application message out once, in order, with what happened to its link."""
