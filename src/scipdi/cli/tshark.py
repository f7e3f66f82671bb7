"""tshark's spellings, translated to ours before Typer reads the command line."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from scipdi.common.wording import printable
from scipdi.errors import InputError

_LONG_FORMS = {
    "--read-file": "-r",
    "--interface": "-i",
    "--list-interfaces": "-D",
    "--autostop": "-a",
    "--ring-buffer": "-b",
    "--print": "-P",
    "--read-filter": "-R",
    "--snapshot-length": "-s",
    "--buffer-size": "-B",
    "--no-promiscuous-mode": "-p",
    "--monitor-mode": "-I",
    "--linktype": "-y",
    "--list-data-link-types": "-L",
}
# What these ask for is always so: no name lookups, flushed lines, printing beside -w, and no line
# per frame from a command that has no -q.
_ACCEPTED = "nlPq"
_LISTINGS = "It works with `scipdi decode` and `scipdi live`"
_LIVE = "It works with `scipdi live`"
_JSON = "Use --format json, or -T fields"
# For a command that lacks the flag.
_INSTEAD = {
    "-z": "For statistics, use `scipdi sessions`, `scipdi links` or `scipdi diagnose`",
    **dict.fromkeys(
        ("-d", *(f"--{a}able-{b}" for a in ("en", "dis") for b in ("protocol", "heuristic"))),
        "Leave it out: RaSTA and SCI are found on every port",
    ),
    "-2": "Leave it out: an answer is linked to its command in one pass",
    "-R": "Use -Y",
    "-O": "Use -V for the fields of SCI, and -V --rasta for those of RaSTA too",
    **dict.fromkeys(("-j", "-J", "--no-duplicate-keys", "--elastic-mapping-filter"), _JSON),
    "-G": "`scipdi fields` lists the fields",
    "-F": "Leave it out: -w writes pcapng",
    "-C": "A plant's settings go in the file of --plant",
    "-X": "Leave it out: no plugin is needed. `scipdi wireshark` writes one for Wireshark",
    **dict.fromkeys(
        ("-N", "-H", "-W"), "No address is looked up. Elements get their names from --plant"
    ),
    "--hexdump": "Use -x",
    "--color": "Leave it out: a terminal gets colours. For a pipe, set FORCE_COLOR=1",
    "--capture-comment": "Press m in the dashboard of `scipdi live`, which writes a comment",
    "-M": "Leave it out: memory does not grow with the length of a capture",
    **dict.fromkeys(("-U", "--export-objects"), "`scipdi decode -w FILE` saves the chosen frames"),
    **dict.fromkeys(("-K", "--export-tls-session-keys"), "scipdi only reads keys, with --keylog"),
    **dict.fromkeys(
        (
            *("-I", "-y", "-g", "-S", "--temp-dir", "--time-stamp-type", "--list-time-stamp-types"),
            *(f"--log-{each}" for each in ("level", "fatal", "domains", "debug", "noisy", "file")),
        ),
        "Leave it out: scipdi has no such setting",
    ),
    "-Q": "Use -q",
    "-u": "Use -t",
    "-s": "Leave it out: whole frames are captured, as their codes must be checked",
    "-B": "Leave it out: scipdi sizes the buffer itself",
    "-p": "Leave it out: a mirror port needs promiscuous mode",
    "-L": "`scipdi interfaces` lists what can be captured",
    "-D": "Use `scipdi interfaces`",
    "-r": "To read a file, use `scipdi decode FILE`, without -i",
    "-i": _LIVE,
    "-b": _LIVE,
    "-f": f"{_LIVE}. On files, use -Y",
    "-a": f"{_LIVE}. On files, use --until or -c",
    "-Y": f"{_LISTINGS}. Other commands take --element, --since and --until",
    "-w": f"{_LISTINGS}. Other commands write their result with -o",
    **dict.fromkeys(("-T", "-e", "-E"), f"{_LISTINGS}. Other commands have --format"),
    **dict.fromkeys(("-V", "-x"), _LISTINGS),
}
# Flags that we have, with values that only tshark has.
_VALUES = (
    ("-T", r"json|jsonraw|ek|pdml|psml|ps|tabs", _JSON),
    ("-t", r"[au]doy", "Use -t ad or -t ud"),
    ("-a", r"packets:.*", "Use -c N"),
    ("-a", r"files(ize)?:.*", "Use -a duration:SECONDS, or -b to limit the space on the disk"),
    ("-o", r"(tls|ssl)\.keylog_file:.*", "Use --keylog FILE"),
    ("-o", r"[a-z_]+(\.[a-z_]+)+:.*", "scipdi has no preferences, and its -o names an output file"),
)
_OWN = ("-h", "--help", "--version", "--install-completion", "--show-completion")
_COMPARISON = r".*(==|!=|&&|\|\||[<>]| (contains|matches) ).*"
_FLAGS = "-[nlPqQVx2p]*"  # that may stand before another in one word


def with_command(words: Sequence[str], commands: Collection[str]) -> list[str]:
    """The same, behind the command that tshark's habit leaves out."""
    if not words or words[0] in commands or words[0] in _OWN:
        return list(words)
    if words[0] == "-v":
        return ["--version"]
    if re.fullmatch(r"\w+", words[0]) and not os.path.exists(words[0]):  # noqa: PTH110 - never raises
        return list(words)  # a mistyped command, for which Typer offers the right one
    short = [_LONG_FORMS.get(word.partition("=")[0], word) for word in words]
    if any(re.fullmatch(f"{_FLAGS}D", word) for word in short):
        return ["interfaces"]
    for place, word in enumerate(short):
        if re.fullmatch(f"{_FLAGS}i", word) and short[place + 1 : place + 2] == ["-"]:  # a pipe
            return ["decode", *words[:place], word[:-1] + "r", *words[place + 1 :]]
        if re.match(f"{_FLAGS}i", word):
            return ["live", *words]
    return ["decode", *words]


def translated(words: Sequence[str], options: Mapping[str, bool], reads_files: bool) -> list[str]:
    """A command's arguments. `options` are its own, and whether each takes a value."""
    known = {**options, "-r": True} if reads_files else options
    kept: list[str] = []
    operands: list[str] = []
    for flag, value in _options(iter(words), known):
        if not flag and value:
            _refuse_loose_filter(value, known)
        if flag == "-r" and reads_files and value is None:
            raise InputError("-r needs the name of a file")
        if value is not None and (not flag or (flag == "-r" and reads_files)):
            operands.append(value)
        elif flag in known or flag[1:] not in set(_ACCEPTED):
            _refuse_foreign(flag, value, flag in known)
            kept += [flag] if value is None else [flag, value]
            if known.get(flag) and value is None:
                return kept  # Typer says that the value is missing
    return [*kept, "--", *operands]


def _options(words: Iterator[str], known: Mapping[str, bool]) -> Iterator[tuple[str, str | None]]:
    """Each flag with its value, as getopt splits them. An operand has no flag."""
    for word in words:
        if word == "--":
            yield from (("", each) for each in words)
        elif word.startswith("--"):
            flag, has_value, value = word.partition("=")
            flag = _LONG_FORMS.get(flag, flag)
            if known.get(flag):
                yield flag, value if has_value else next(words, None)
            else:
                yield word if has_value and flag not in _INSTEAD else flag, None
        elif word.startswith("-") and word != "-":
            for place, letter in enumerate(word[1:], 2):
                if known.get(f"-{letter}"):
                    yield f"-{letter}", word[place:] or next(words, None)
                    break
                yield f"-{letter}", None
        else:
            yield "", word


def _refuse_loose_filter(operand: str, known: Collection[str]) -> None:
    """tshark takes the words behind its flags as a filter. Here they name more files."""
    if "-f" in known:
        raise InputError(
            f"'{printable(operand)}' follows no flag. Write -i NAME for an interface, "
            '-f "FILTER" for a capture filter, or -Y "FILTER" for a display filter'
        )
    if "-Y" in known and re.fullmatch(_COMPARISON, operand) and not os.path.exists(operand):  # noqa: PTH110
        raise InputError(f"'{printable(operand)}' is no file. Write a filter as -Y \"FILTER\"")


def _refuse_foreign(flag: str, value: str | None, is_ours: bool) -> None:
    if not is_ours and flag in _INSTEAD:
        raise InputError(f"this command lacks tshark's {flag}. {_INSTEAD[flag]}")
    for name, pattern, advice in _VALUES:
        if flag == name and value and re.fullmatch(pattern, value):
            shown = printable(value.partition(":")[0])
            raise InputError(f"this command lacks tshark's {flag} {shown}. {advice}")
