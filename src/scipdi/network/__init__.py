"""Frames in; the payloads of UDP, TCP and TLS out, whatever links and tunnels carried them."""
