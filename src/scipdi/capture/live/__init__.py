"""Listening on network interfaces, and recording what comes."""
