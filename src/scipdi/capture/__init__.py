"""Files, pipes, text logs and live interfaces in; batches of frames out."""
