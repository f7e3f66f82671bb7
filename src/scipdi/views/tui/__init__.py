"""The full-screen programs: `browse` for a capture, and the dashboard of `live`."""
