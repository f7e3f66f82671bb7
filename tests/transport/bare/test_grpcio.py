"""Telegrams between a client and a server of the real gRPC library, through a relay on loopback."""

import selectors
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import SECOND, P, S, analyse
from transport.bare.test_bare_tcp import shown, stream
from transport.bare.test_grpc import SAID, field

grpc = pytest.importorskip("grpc")
OPTIONS = [("grpc.enable_http_proxy", 0)]


def relay(listener, port, recorded):
    with listener.accept()[0] as client, socket.create_connection(("127.0.0.1", port)) as server:
        selector = selectors.DefaultSelector()
        selector.register(client, selectors.EVENT_READ, (P, server))
        selector.register(server, selectors.EVENT_READ, (S, client))
        while ready := selector.select(30):
            for key, _ in ready:
                try:
                    data, (role, other) = key.fileobj.recv(2**16), key.data
                    other.sendall(data)
                except OSError:
                    return
                if not data:
                    return
                recorded.append((SAID[0][0] + len(recorded) * SECOND // 1000, role, data))


def recording(wrap, **options):
    """Each partner says its part, and waits for the other's."""

    def speak(own, heard):
        for _, role, data in SAID:
            if role is own:
                yield wrap(data)
            else:
                next(heard())

    method = grpc.stream_stream_rpc_method_handler(lambda requests, _: speak(S, lambda: requests))
    handler = grpc.method_handlers_generic_handler("sci.Rasta", {"Stream": method})
    server, recorded = grpc.server(ThreadPoolExecutor(1), [handler], **options), []
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=relay, args=(listener, port, recorded), daemon=True)
        thread.start()
        address, answers = f"127.0.0.1:{listener.getsockname()[1]}", threading.Semaphore(0)
        with grpc.insecure_channel(address, OPTIONS, **options) as channel:
            waiting = iter(lambda: answers.acquire(timeout=30), False)
            call = channel.stream_stream("/sci.Rasta/Stream")(speak(P, lambda: waiting), timeout=60)
            for _ in call:
                answers.release()
    server.stop(None).wait()
    thread.join(30)
    return recorded


@pytest.mark.parametrize("compression", [grpc.Compression.NoCompression, grpc.Compression.Gzip])
@pytest.mark.parametrize("filler", [0, 15_000])
def test_a_connection_from_its_start(compression, filler):
    rest = field(2, b"x" * filler)
    recorded = recording(lambda data: field(1, data) + rest, compression=compression)
    assert recorded[0][2].startswith(b"PRI") or recorded[0][2][3] == 4
    for size in (1400, 2**16) if filler else (7, 1400):
        result = analyse(stream(recorded, size=lambda size=size: size, syn=True), 101)
        assert shown(result) == [data for *_, data in SAID]
        assert (result.rules, result.notes) == ([], {})
