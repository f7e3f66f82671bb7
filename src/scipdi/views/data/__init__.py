"""Output for scripts: JSON Lines, CSV, JUnit and tshark's columns."""
