"""The first look at a file."""

import gzip
import struct
import tracemalloc

import scipdi

LONGEST_FRAME = 262_144  # libpcap's MAXIMUM_SNAPLEN


def test_a_file_of_huge_frames_is_never_held_in_memory(tmp_path):
    frames = 600
    with gzip.open(path := tmp_path / "huge.pcap.gz", "wb", 1) as file:
        file.write(struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, LONGEST_FRAME, 1))
        for second in range(frames):
            header = struct.pack("<4I", 1_700_000_000 + second, 0, LONGEST_FRAME, LONGEST_FRAME)
            file.write(header + bytes(LONGEST_FRAME))
    tracemalloc.start()
    try:
        *_, summary = scipdi.analyze(path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert summary.frames == frames
    assert peak < frames * LONGEST_FRAME / 2
