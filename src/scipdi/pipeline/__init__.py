"""Joins the stages, from the frames of a capture to its events."""
