"""What the commands do beside showing: simulate, record, cut out, and write a dissector."""
