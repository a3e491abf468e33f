"""Safe by default, and a good citizen among gRPC tools."""

import os
import shutil
import subprocess
import sys

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import manypeaks
from manypeaks_proto import manypeaks_pb2 as pb
from manypeaks_proto.manypeaks_pb2_grpc import OptimizerServiceStub
from tests.support import cli, free_port

SERVICE = "manypeaks.v1.OptimizerService"


def test_it_listens_on_loopback_unless_told_otherwise():
    assert "default: 127.0.0.1:7325" in " ".join(cli("serve", "--help").stdout.split())


def test_a_second_server_on_the_same_port_or_folder_is_refused(server, tmp_path):
    port = server.address.rpartition(":")[2]
    for address in server.address, f"localhost:{port}":
        refused = cli("serve", "--data", tmp_path / "other", "--listen", address, status=1)
        assert "already in use" in refused.stderr
        assert len(refused.stderr.splitlines()) == 1
    refused = cli("serve", "--data", server.data, "--listen", "127.0.0.1:0", status=1)
    assert f"in use by process {server.process.pid}" in refused.stderr
    with pytest.raises(manypeaks.Error, match=server.address):
        manypeaks.open(server.data)


def test_a_folder_is_refused_twice_within_one_process_and_free_once_closed(tmp_path):
    with manypeaks.open(tmp_path):
        with pytest.raises(manypeaks.Error, match="in use"):
            manypeaks.open(tmp_path)
        cli("serve", "--data", tmp_path, "--listen", "127.0.0.1:0", status=1)
    with manypeaks.open(tmp_path) as client:
        assert client.sessions() == {}


def test_copying_an_open_folder_does_not_let_a_second_process_in(tmp_path):
    with manypeaks.open(tmp_path / "runs"):
        shutil.copytree(tmp_path / "runs", tmp_path / "copy")
        script = "import manypeaks, sys; manypeaks.open(sys.argv[1])"
        second = subprocess.run(
            [sys.executable, "-c", script, tmp_path / "runs"], capture_output=True
        )
        assert b"is in use by process" in second.stderr


def test_loopback_calls_ignore_a_proxy(server):
    proxy = f"http://127.0.0.1:{free_port()}"
    proxies = dict.fromkeys(["http_proxy", "https_proxy", "grpc_proxy"], proxy)
    environment = {**os.environ, **proxies, "no_proxy": "", "NO_PROXY": ""}
    assert "sessions" in cli("list", "--json", "--server", server.address, env=environment).stdout


def test_health_reflection_and_status_codes_are_the_standard_ones(server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        health = health_pb2_grpc.HealthStub(channel)
        for name in "", SERVICE:
            answer = health.Check(health_pb2.HealthCheckRequest(service=name))
            assert answer.status == health_pb2.HealthCheckResponse.SERVING
        reflected = ProtoReflectionDescriptorDatabase(channel)
        assert SERVICE in reflected.get_services()
        assert reflected.FindFileContainingSymbol(SERVICE).package == "manypeaks.v1"
        stub = OptimizerServiceStub(channel)
        for call, request, code in (
            (stub.Ask, pb.AskRequest(session="none"), "NOT_FOUND"),
            (stub.CreateSession, pb.CreateSessionRequest(session="s"), "INVALID_ARGUMENT"),
        ):
            with pytest.raises(grpc.RpcError) as error:
                call(request)
            assert error.value.code().name == code


def test_a_worker_loads_neither_the_server_nor_numpy(server):
    script = """
import sys
import manypeaks

with manypeaks.connect(sys.argv[1]) as client:
    session = client.create_session("s", {"x": (0, 1)}, budget=2, algorithm="random")
    for trial in session:
        session.tell(trial.id, 1.0)
    assert session.optima()
assert not {"manypeaks_server", "manypeaks_algorithms", "numpy", "scipy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, server.address], check=True)
