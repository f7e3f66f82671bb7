"""RaSTA inside TLS. Python's ssl module encrypts it in memory, and tshark opens it."""

import asyncio
import gc
import os
import shutil
import signal
import ssl
import subprocess

import pytest
from scapy.layers.inet import IP, TCP
from scapy.utils import RawPcapReader
from support import BASE_TELEGRAMS, SCIPDI, SECOND, base, cli, needs, pcap, read, saved

from scipdi.capture import streams, wireshark

pytestmark = [needs("tshark"), needs("openssl")]


@pytest.fixture(scope="module", params=[ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def folder(request, tmp_path_factory):
    """A folder that holds x.pcap and its key log."""
    folder = tmp_path_factory.mktemp("tls")
    key, certificate = folder / "key", folder / "certificate"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=signal"]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    client, server = (
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
    )
    client.check_hostname, client.verify_mode = False, ssl.CERT_NONE
    client.maximum_version, client.keylog_filename = request.param, folder / "keys.keylog"
    server.load_cert_chain(certificate, key)
    inboxes, outboxes = [ssl.MemoryBIO(), ssl.MemoryBIO()], [ssl.MemoryBIO(), ssl.MemoryBIO()]
    ends = [
        each.wrap_bio(inboxes[n], outboxes[n], n == 1) for n, each in enumerate((client, server))
    ]
    sent, capture, plain = [1, 1], [], base()[::2]

    def flush(side, time):
        if data := outboxes[side].read():
            hosts = IP(src=f"10.0.0.{1 + side}", dst=f"10.0.0.{2 - side}")
            ports = {"sport": 47001 + side, "dport": 47002 - side}
            tcp = TCP(**ports, seq=sent[side], ack=sent[1 - side], flags="PA")
            capture.append((time, bytes(hosts / tcp / data)))
            sent[side] += len(data)
            inboxes[1 - side].write(data)

    for side in (0, 1) * 3:
        try:
            ends[side].do_handshake()
        except ssl.SSLWantReadError:
            continue
        finally:
            flush(side, plain[0][0])
    for time, frame in plain:
        side = int(frame[29] != 1)
        ends[side].write(frame[42:60])  # two records in one frame
        ends[side].write(frame[60:])
        flush(side, time)
    saved(folder / "x.pcap", pcap(capture, 101))
    return folder


def test_a_key_log_opens_the_capture(folder):
    result = read(folder / "x.pcap", keylog=folder / "keys.keylog")
    assert result.is_base() and not result.notes


def test_an_anonymised_excerpt_holds_the_decrypted_pdus_and_no_key(folder, tmp_path):
    keys, target = folder / "keys.keylog", tmp_path / "out.pcapng"
    cli("decode", folder / "x.pcap", "--keylog", keys, "-w", target, "--anonymise")
    assert read(target).is_base()
    secrets = [each.split()[-1] for each in keys.read_bytes().splitlines()[1:]]
    assert not any(each in target.read_bytes() for each in (*secrets, b"signal", b"99N1"))


def test_with_the_wrong_key_log_the_records_are_counted(folder):
    result = read(folder / "x.pcap", keylog=saved(folder / "other.keylog", b"# none\n"))
    assert result.summary.undecrypted >= len(base())
    assert list(result.notes) == ["still-encrypted", "nothing-found"]


@needs("editcap")
def test_keys_inside_a_pcapng_need_no_flag(folder):
    inject = ["editcap", "--inject-secrets", f"tls,{folder / 'keys.keylog'}"]
    subprocess.run([*inject, folder / "x.pcap", folder / "x.pcapng"], check=True)
    result = read(folder / "x.pcapng")
    assert result.is_base() and not result.notes


def test_a_missing_key_log_is_an_error(folder):
    complaint = cli("decode", folder / "x.pcap", "--keylog", folder / "none", status=2).stderr
    assert "cannot read the key log" in complaint


def test_a_key_log_that_powershell_wrote(folder):
    keys = saved(folder / "wide.keylog", (folder / "keys.keylog").read_text().encode("utf-16"))
    assert read(folder / "x.pcap", keylog=keys).is_base()


def frames_of(folder):
    with RawPcapReader(str(folder / "x.pcap")) as reader:
        return [(meta.sec * SECOND + meta.usec * 1000, data) for data, meta in reader]


def opened(folder, capture):
    return read(saved(folder / "y.pcap", pcap(capture, 101)), keylog=folder / "keys.keylog")


def test_a_well_known_port(folder):
    old, new = (port.to_bytes(2) for port in (47002, 443))
    capture = [(t, d[:20] + d[20:24].replace(old, new) + d[24:]) for t, d in frames_of(folder)]
    assert opened(folder, capture).is_base()


@pytest.mark.parametrize("chunk", [256, 2**20])
@pytest.mark.parametrize("lost", [10, 19])
def test_a_missing_segment_ends_decryption_and_blames_nobody(folder, monkeypatch, lost, chunk):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    capture = frames_of(folder)
    del capture[lost]
    result = opened(folder, capture)
    assert result.rules == [] and "still-encrypted" in result.notes
    assert result.summary.undecrypted and result.names[:2] == BASE_TELEGRAMS[:2]


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_inside_a_running_event_loop(folder):
    async def cell():
        return read(folder / "x.pcap", keylog=folder / "keys.keylog")

    assert asyncio.run(cell()).is_base()
    gc.collect()


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
@pytest.mark.parametrize("end", ["exit 2", "kill -KILL $$"])
def test_a_tshark_that_dies_is_an_error_and_blames_nobody(folder, tmp_path, monkeypatch, end):
    script = f'#!/bin/sh\n{shutil.which("tshark")} "$@" -c 20\n[ "$1" = -v ] || {end}\n'
    dying = saved(tmp_path / "tshark", script.encode())
    dying.chmod(0o755)
    monkeypatch.setattr(wireshark, "find_tshark", lambda: str(dying))
    options = "--keylog", folder / "keys.keylog", "--format", "json"
    shown = cli("decode", folder / "x.pcap", *options, status=2)
    assert "tshark failed" in shown.stderr
    assert BASE_TELEGRAMS[0] in shown.stdout and "link-silent" not in shown.stdout


@pytest.mark.parametrize(
    "other", [pcap([(SECOND, b"\1" * 40)], 60000), b"30 24 00\n"], ids=["link", "log"]
)
def test_beside_an_input_that_tshark_cannot_read(folder, tmp_path, other):
    inputs = folder / "x.pcap", saved(tmp_path / "other", other)
    shown = cli("decode", *inputs, "--keylog", folder / "keys.keylog", "--format", "json").stdout
    assert all(name in shown for name in BASE_TELEGRAMS)


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
@pytest.mark.parametrize("name", ["TERM", "HUP"])
def test_a_signal_leaves_no_tshark_and_no_keys_behind(folder, tmp_path, name):
    """This tshark notes its id, signals us and hangs."""
    script = f'#!/bin/sh\n[ "$1" = -v ] && exec {shutil.which("tshark")} -v\n'
    script += f"echo $$ > {tmp_path}/id\nsleep 1\nkill -{name} $PPID\nexec sleep 30\n"
    saved(tmp_path / "tshark", script.encode()).chmod(0o755)
    (tmp_path / "temporary").mkdir()
    places = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "TMPDIR": str(tmp_path / "temporary")}
    done = subprocess.run(
        [*SCIPDI, "decode", folder / "x.pcap", "--keylog", folder / "keys.keylog"],
        env=os.environ | places,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # also under nohup
        check=False,
    )
    assert done.returncode == 130 and not any((tmp_path / "temporary").iterdir())
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "id").read_text()), 0)
