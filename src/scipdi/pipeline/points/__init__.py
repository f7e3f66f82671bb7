"""Capture points: how the files and interfaces of one capture relate, as their PDUs show.

It needs the stages that find PDUs in frames, and so it stands here and not in `capture/`.
"""
