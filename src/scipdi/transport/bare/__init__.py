"""SCI with no RaSTA around it, as test benches and logs have it."""
