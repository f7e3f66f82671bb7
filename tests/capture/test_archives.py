"""Folders and archives, with what people keep beside their captures."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from importlib import import_module

import pytest
from support import base, cli, pcap, read, saved

from scipdi.capture.inputs import expand
from scipdi.capture.source import file_on_disk, input_bytes, input_size, is_file
from scipdi.common import limits

zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
BASE = base()
RING = {f"night/x.pcap{n // 6}": pcap(BASE[n : n + 6]) for n in range(0, len(BASE), 6)}
CHANNELS = {"a.pcap": pcap(BASE[::2]), "b.pcap.gz": gzip.compress(pcap(BASE[1::2]))}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(files, compression=""):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode=f"w:{compression}") as archive:
        for name, content in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return data.getvalue()


PACKERS = {
    "zip": zipped,
    "stored zip": lambda files: zipped(files, zipfile.ZIP_STORED),
    "tar": tarred,
    "tar.gz": lambda files: tarred(files, "gz"),
    "tar.xz": lambda files: tarred(files, "xz"),
    "tar.bz2": lambda files: tarred(files, "bz2"),
    "tar.gz in zip": lambda files: zipped({"inner.tgz": tarred(files, "gz")}),
    "zip in tar.gz": lambda files: tarred({"inner.zip": zipped(files)}, "gz"),
}
BESIDE = {
    "notes.txt": "Signal dark at 02:14:07, see 10.1.0.11, Süd\n".encode("cp1252"),
    "README": b"",
    "desktop.ini": "[.ShellClassInfo]\r\n".encode("utf-16"),
    "Thumbs.db": b"\xd0\xcf\x11\xe0" + bytes(100),
    "._a.pcap": b"\0\5\x16\7" + bytes(100),
    "minutes.docx": zipped({"word/media/image1.emf": bytes(100)}),
    "list.csv": b"Name,Checksum\nN1,8d0cdf01070d1cf18914d2ab619606f4\n",
    "a.pcap.txt": b"Taken at night\n",
    "a.pcap.sha512": b"5c" * 64 + b"  a.pcap\n",
    "messages": b"Sep 21 14:13:20 host sshd[12]: session opened\n" * 6000,
    "keys.log": b"CLIENT_RANDOM " + b"ab" * 32 + b" " + b"cd" * 48 + b"\n",
}


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("files", [RING, CHANNELS], ids=["ring", "channels"])
def test_an_archive_is_read_like_a_folder(tmp_path, packer, files):
    result = read(saved(tmp_path / "x", PACKERS[packer](files | BESIDE)))
    assert result.is_base() and not result.notes and result.summary.frames == len(BASE)
    assert [each.name for each in tmp_path.iterdir()] == ["x"]


def test_a_folder_with_an_archive_notes_and_earlier_results(tmp_path):
    path = saved(tmp_path / "night.zip", zipped(RING))
    for form in ("json", "csv"):
        (tmp_path / f"result.{form}").write_text(cli("decode", path, "--format", form).stdout)
    for name, data in BESIDE.items():
        saved(tmp_path / name, data)
    result = read(tmp_path)
    assert result.is_base() and not result.notes and not result.summary.incomplete


def test_captures_in_a_folder_inside_the_folder_are_named(tmp_path):
    for name, data in zip(("a.pcap", "b/b.pcap.gz"), CHANNELS.values(), strict=True):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        saved(tmp_path / name, data)
    (tmp_path / "photos").mkdir()
    result = read(tmp_path)
    assert result.summary.incomplete and "name it too" in result.notes["capture-truncated"]
    assert "name it too" in cli("report", tmp_path, "-o", "-").stdout
    both = read(tmp_path, tmp_path / "b")
    assert (both.summary.frames, both.notes) == (len(BASE), {})


def test_a_member_has_a_name_a_size_and_bytes(tmp_path):
    path = saved(tmp_path / "x.zip", zipped({"../../up/a.pcap": pcap(BASE)}))
    (name,) = expand([path])
    assert (name, expand([name])) == (str(path / "up" / "a.pcap"), [name])
    assert (is_file(name), file_on_disk(name)) == (True, str(path))
    assert (input_size(name), b"".join(input_bytes(name))) == (len(pcap(BASE)), pcap(BASE))


def test_a_file_of_unknown_kind_is_named(tmp_path):
    result = read(saved(tmp_path / "x", zipped(RING | {"trace.7z": b"7z\xbc\xaf\x27\x1c\0\4"})))
    assert result.is_base() and "trace.7z is a 7z" in result.notes["capture-truncated"]


@pytest.mark.parametrize("size", [1536 * 3 - 900, 1536 * 3, 1536 * 3 + 100])
def test_a_cut_tar_is_read_up_to_the_cut(tmp_path, size):
    result = read(saved(tmp_path / "x", tarred(RING)[:size]))
    assert (result.rules, result.summary.incomplete) == ([], True)
    assert result.summary.frames >= 12 and "cut off" in result.notes["capture-truncated"]


@pytest.mark.parametrize(
    ("limit", "value", "frames"),
    [("ARCHIVE_MEMBERS", 2, 12), ("ARCHIVE_BYTES", 2000, 12), ("ARCHIVE_DEPTH", 1, len(BASE))],
)
def test_what_is_past_a_limit_is_named(tmp_path, monkeypatch, limit, value, frames):
    monkeypatch.setattr(limits, limit, value)
    result = read(saved(tmp_path / "x", zipped(RING | {"z.zip": zipped(RING)})))
    assert result.summary.frames == frames
    assert "unpack" in result.notes["capture-truncated"]


def with_password(data):
    at = data.index(b"PK\1\2") + 8
    return data[:at] + b"\1" + data[at + 1 :]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zipped(CHANNELS)[:-30], "cut off or damaged"),
        (with_password(zipped({"a.pcap": pcap(BASE)})), "password"),
        (zipped({"a.pcap": pcap(BASE)}, zipfile.ZIP_LZMA), "unpack the archive first"),
        (zipped(BESIDE), "holds no captures"),
        (zipped({}), "holds no captures"),
    ],
    ids=["cut", "password", "lzma", "notes", "empty"],
)
def test_an_unreadable_archive_names_its_cause(tmp_path, data, cause):
    assert cause in cli("decode", saved(tmp_path / "x.zip", data), status=2).stderr


def spoilt(data, plain):
    """The packed form of changed bytes, with the checksum of the right ones."""
    return data[:-8] + plain[-8:]


WHOLE = pcap(BASE)
CHANGED = WHOLE.replace(b"99N1", b"99N7", 3)
DAMAGED = {
    "gzip": spoilt(gzip.compress(CHANGED), gzip.compress(WHOLE)),
    "gzip that ends in zeros": gzip.compress(WHOLE)[:-200] + bytes(200),
    "tar.gz": spoilt(*(gzip.compress(tarred({"x.pcap": each})) for each in (CHANGED, WHOLE))),
    "zip": zipped({"x.pcap": WHOLE}, zipfile.ZIP_STORED).replace(WHOLE, CHANGED),
    "gzip in tar": tarred({"x.pcap.gz": spoilt(gzip.compress(CHANGED), gzip.compress(WHOLE))}),
    "tar in zip": zipped({"x.tar": tarred({"x.pcap": WHOLE})}, zipfile.ZIP_STORED).replace(
        WHOLE, CHANGED
    ),
}
for name, module in {"bzip2": bz2, "xz": lzma, "zstd": zstd}.items():
    options = {"options": {zstd.CompressionParameter.checksum_flag: 1}} if module is zstd else {}
    packed = bytearray(module.compress(WHOLE, **options))
    packed[len(packed) // 2] ^= 1
    DAMAGED[name] = bytes(packed)


@pytest.mark.parametrize("name", DAMAGED)
def test_changed_bytes_are_the_fault_of_the_file(name, tmp_path):
    path = saved(tmp_path / "night", DAMAGED[name])
    result = cli("check", path, status=2)
    assert "the packed data is damaged" in result.stderr and not result.stdout
    beside = read(path, saved(tmp_path / "other.pcap", WHOLE))
    assert beside.is_base() and "is damaged" in beside.notes["capture-truncated"]
