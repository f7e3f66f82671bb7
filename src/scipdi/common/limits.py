"""Bounds on everything that wire data can make grow. docs/inputs.md lists them for users."""

RECORD_BYTES = 262_144  # one frame; libpcap's own maximum
BLOCK_BYTES = 16 * 2**20  # one pcapng block
INTERFACES = 4096  # per pcapng section
OPEN_INPUTS = 500  # files that overlap in time
ARCHIVE_MEMBERS = 10_000  # this and the next: of an archive with those inside it
ARCHIVE_BYTES = 2**38  # unpacked
ARCHIVE_DEPTH = 3
LINE_CHARACTERS = 65_536  # one line of a text log
HEADERS = 24  # link, tunnel and IP headers around one payload
WRAPPER_BYTES = 200  # of a header that no table lists
SAMPLED_FRAMES = 256  # the first of an unknown flow, which are all searched for such a header
FRAGMENTED_PACKETS = 1024  # IP packets in reassembly
TCP_STREAMS = 4096
TCP_PIECES = 16  # loose pieces per stream, each at most two PDUs long
LINKS = 10_000  # pairs of RaSTA ids
CHANNELS = 8  # per direction of a connection
ROUTES = 100_000  # cached lookups from addresses to channels
HELD_PDUS = 64  # per direction, behind a hole; RaSTA itself allows 20 unconfirmed
HELD_SEGMENTS = 128  # and telegrams, per TCP connection without RaSTA, behind a hole
HELD_BYTES = 16 * 2**20  # behind all holes; a PDU, segment or telegram counts as 512 more
WAITING_LINKS = 2000  # links that hold PDUs at the same time
SESSIONS = 10_000
SUBJECTS = 50_000  # operational identifiers, over all sessions
TOPICS = 4096  # per session: states that are shown, and matters with an open request
NOTES_PER_RULE = 5
