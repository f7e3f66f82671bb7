"""One self-contained HTML page about a capture, to attach to a ticket or an acceptance record."""
