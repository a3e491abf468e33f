"""Tokens and TLS, over gRPC."""

import json
import os
import subprocess

import grpc
import pytest

import manypeaks
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.calls import CALLS, SERVICE
from manypeaks_server.api.access import Access, Tls
from manypeaks_server.server import Server
from tests.operation.helpers import create, work
from tests.support import ServerProcess, cli, need

WRITE, READ, WRONG = "read-write-0123456789", "read-only-0123456789", "wrong-0123456789"

_DEFINITION = {"variables": [{"name": "x", "low": 0, "high": 1}], "algorithm": "random"}
_POINT = {"x": {"number": 0}, "y": {"number": 0}}
# Each call with a request that works, and whether a read-only token may make it.
REQUESTS = {
    "CreateSession": ({"session": "new", "definition": _DEFINITION}, False),
    "DeleteSession": ({"session": "s"}, False),
    "RaiseBudget": ({"session": "s", "budget": 99}, False),
    "Ask": ({"session": "s"}, False),
    "Tell": ({"session": "s", "results": [{"id": 3, "value": 1}]}, False),
    "Renew": ({"session": "s", "ids": [3]}, False),
    "Release": ({"session": "s", "all": True}, False),
    "Retry": ({"session": "s"}, False),
    "Correct": ({"session": "s", "results": [{"id": 1, "value": 2}]}, False),
    "ImportTrials": ({"session": "s", "runs": [{"params": _POINT, "value": 1}]}, False),
    "GetSession": ({"session": "s"}, True),
    "ListSessions": ({}, True),
    "ListTrials": ({"session": "s"}, True),
    "ListOptima": ({"session": "s"}, True),
    "ListFront": ({"session": "s", "minimize": "x"}, True),
    "ListNiches": ({"session": "s"}, True),
    "GetProgress": ({"session": "s"}, True),
    "ListAlgorithms": ({}, True),
}


@pytest.fixture(scope="module")
def guarded():
    with Server(None, "127.0.0.1:0", access=Access([WRITE], [READ])) as server:
        yield server


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    return certificate(tmp_path_factory.mktemp("tls"))


def certificate(folder, name="IP:127.0.0.1"):
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=tests"
    command += f" -addext subjectAltName={name} -keyout key.pem -out cert.pem"
    subprocess.run([need("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)
    return Tls(folder / "cert.pem", folder / "key.pem")


def status_of(server, name, authorization):
    request = CALLS[name].request(**REQUESTS[name][0]).SerializeToString()
    metadata = [("authorization", authorization)] if authorization is not None else None
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        try:
            channel.unary_unary(f"/{SERVICE}/{name}")(request, metadata=metadata)
        except grpc.RpcError as error:
            assert not any(token in error.details() for token in (WRITE, READ, WRONG))
            return error.code().name
    return "OK"


@pytest.mark.parametrize("name", CALLS)
def test_every_call_with_no_token_a_wrong_one_a_read_only_one_and_the_right_one(guarded, name):
    with manypeaks.connect(guarded.address, token=WRITE) as client:
        client.delete_session("s")
        session = create(client, budget=9, algorithm="random")
        session.ask(3)
        session.tell(1, 1.0)
        session.fail(2)
        before = client.sessions(), session.trials()
        assert status_of(guarded, name, None) == "UNAUTHENTICATED"
        assert status_of(guarded, name, f"Bearer {WRONG}") == "UNAUTHENTICATED"
        expected = "OK" if REQUESTS[name][1] else "PERMISSION_DENIED"
        assert status_of(guarded, name, f"Bearer {READ}") == expected
        assert (client.sessions(), session.trials()) == before
        assert status_of(guarded, name, f"Bearer {WRITE}") == "OK"


@pytest.mark.parametrize(
    "header",
    ["", "Bearer", "Bearer ", WRITE, f"Basic {WRITE}", f"Bearer {WRITE[:-1]}", f"Bearer {WRITE}0"],
)
def test_only_the_whole_token_after_bearer_lets_a_call_in(guarded, header):
    assert status_of(guarded, "ListSessions", header) == "UNAUTHENTICATED"


def test_the_client_says_at_once_what_is_wrong_with_its_token(guarded):
    with pytest.raises(manypeaks.Unauthenticated, match="set MANYPEAKS_TOKEN"):
        manypeaks.connect(guarded.address)
    with pytest.raises(manypeaks.Unauthenticated, match="not one of this server's"):
        manypeaks.connect(guarded.address, token=WRONG)
    with pytest.raises(manypeaks.InvalidInput, match="does not hold a token"):
        manypeaks.connect(guarded.address, token="two words")
    with (
        manypeaks.connect(guarded.address, token=READ) as client,
        pytest.raises(manypeaks.PermissionDenied, match="read-only"),
    ):
        create(client)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_comes_from_the_environment_or_a_file(guarded, tmp_path, monkeypatch, encoding):
    (tmp_path / "token").write_bytes(f" {WRITE}\r\n\r\n".encode(encoding))
    monkeypatch.setenv("MANYPEAKS_TOKEN_FILE", str(tmp_path / "token"))
    with manypeaks.connect(guarded.address) as client:
        client.delete_session("none")
    monkeypatch.setenv("MANYPEAKS_TOKEN", READ)  # which comes first
    with manypeaks.connect(guarded.address) as client, pytest.raises(manypeaks.PermissionDenied):
        client.delete_session("none")


def test_a_token_file_that_is_unfit_never_leaves_a_server_open(tmp_path):
    for content, message in ("\n", "is empty"), (f"{WRITE} x", "line 1 of"):
        (tmp_path / "token").write_text(content)
        with pytest.raises(manypeaks.InvalidInput, match=message) as refusal:
            Access.load(tmp_path / "token")
        assert WRITE not in str(refusal.value)
    with pytest.raises(manypeaks.InvalidInput, match="cannot read the token file") as refusal:
        Access.load(tmp_path / WRITE)  # the token itself, in place of its file
    assert WRITE not in str(refusal.value)
    with pytest.raises(manypeaks.InvalidInput, match="must differ"):
        Access([WRITE], [WRITE])


def test_listening_beyond_loopback_needs_a_token_or_insecure(tmp_path, caplog):
    for address in "0.0.0.0:1", "[::]:1", "192.0.2.1:1", "localhost.example:1":
        with pytest.raises(manypeaks.InvalidInput, match="--insecure"):
            Access().check_listen(address)
    for address in "127.0.0.1:1", "127.1.2.3:1", "[::1]:1", "LOCALHOST:1":
        Access().check_listen(address)
    assert not caplog.text
    Access(insecure=True).check_listen("0.0.0.0:1")
    assert "anyone who can reach" in caplog.text
    Access(["short"]).check_listen("0.0.0.0:1")
    assert "unencrypted" in caplog.text
    assert "can be guessed" in caplog.text
    for flags in ("--listen", "0.0.0.0:0"), ("--listen", "127.0.0.1:0", "--http", "0.0.0.0:0"):
        assert "--insecure" in cli("serve", "--data", tmp_path / "new", *flags, status=2).stderr


def test_tls_carries_calls_and_each_mistake_is_named(tls, tmp_path):
    def refusal(address, **keywords):
        with pytest.raises(manypeaks.Unavailable) as error:
            manypeaks.connect(address, timeout=0.01, **keywords)
        return str(error.value)

    other = certificate(tmp_path, "DNS:elsewhere.example")
    with (
        Server(None, "127.0.0.1:0", access=Access(tls=tls)) as server,
        Server(None, "127.0.0.1:0", access=Access(tls=other)) as misnamed,
        Server(None, "127.0.0.1:0") as plain,
    ):
        with manypeaks.connect(server.address, tls_ca=tls.certificate) as client:
            assert len(work(create(client), 1)) == 5
        assert "tls://HOST:PORT" in refusal(server.address)
        assert "not trusted" in refusal(f"tls://{server.address}")
        assert "not trusted" in refusal(server.address, tls_ca=other.certificate)
        assert "another name" in refusal(misnamed.address, tls_ca=other.certificate)
        assert "does not speak TLS" in refusal(f"tls://{plain.address}")
    with pytest.raises(manypeaks.InvalidInput, match="not a certificate and its key"):
        Tls(tls.certificate, other.key)
    with pytest.raises(manypeaks.InvalidInput, match="needs both"):
        Access.load(tls_cert=tls.certificate)


def test_a_worker_runs_over_tls_and_its_token_reaches_no_log_and_no_simulator(tls, tmp_path):
    (tmp_path / "tokens").write_text(f"an-older-token-0123456789\n{WRITE}\n")
    (tmp_path / "token").write_text(WRITE)
    (tmp_path / "s.toml").write_text(
        'budget = 2\nalgorithm = "random"\n[variables]\nx = [0, 1]\n'
        '[simulator]\ncommand = ["sh", "-c", "env; echo {{x}}"]\nkeep = "all"\n'
    )
    flags = ["--token-file", tmp_path / "tokens", "--tls-cert", tls.certificate]
    environment = {**os.environ, "MANYPEAKS_READ_TOKEN": READ}
    with ServerProcess(tmp_path / "data", *flags, "--tls-key", tls.key, env=environment) as server:
        to = ["--server", server.address, "--tls-ca", tls.certificate]
        runs = [
            cli("worker", "s.toml", *to, "--token-file", "token", cwd=tmp_path, env=environment),
            cli("list", "--json", *to, env={**os.environ, "MANYPEAKS_TOKEN": READ}),
            cli("list", *to, env={**os.environ, "MANYPEAKS_TOKEN": WRONG}, status=2),
        ]
        written = [server.log, *(run.stdout + run.stderr for run in runs)]
    assert '"done": 2' in json.dumps(json.loads(runs[1].stdout))
    for folder in "data", "manypeaks-data":
        files = filter(os.path.isfile, (tmp_path / folder).rglob("*"))
        written += [file.read_text("latin-1") for file in files]
    assert sum("MANYPEAKS_TRIAL=" in text for text in written) == 2
    assert not any(token in text for token in (WRITE, READ, WRONG) for text in written)


def test_a_call_that_the_server_lacks_is_explained(guarded, monkeypatch):
    monkeypatch.setitem(CALLS, "Newer", CALLS["ListSessions"])
    with (
        manypeaks.connect(guarded.address, token=WRITE) as client,
        pytest.raises(manypeaks.Error, match="an older manypeaks"),
    ):
        client.channel.call("Newer", pb.ListSessionsRequest())
