"""Messages in; telegrams, state changes and findings out, per pair of partners."""
