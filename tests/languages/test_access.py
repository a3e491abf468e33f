"""TLS and tokens, in every language."""

import subprocess
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.languages.workers import PROGRAMS, Worker
from tests.support import ServerProcess, need

TOKEN, READ_TOKEN = "a-token-that-may-write", "a-token-that-may-only-read"


def make_certificate(folder, name):
    command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-out", f"{name}.pem", "-keyout", f"{name}.key"]
    subprocess.run(
        [need("openssl"), *command.split(), *names, *files],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    return folder / f"{name}.pem"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    own, stranger = make_certificate(folder, "own"), make_certificate(folder, "stranger")
    (folder / "write").write_text(TOKEN)
    (folder / "read").write_text(READ_TOKEN)
    flags = "--tls-cert own.pem --tls-key own.key --token-file write --read-token-file read"
    with ServerProcess(folder / "data", *flags.split(), cwd=folder) as server:
        yield SimpleNamespace(address=server.address, ca=own, stranger=stranger)


def test_it_works_over_tls_with_a_token(worker, guarded, name):
    worker.start("create", f"tls://{guarded.address}", name, TOKEN, guarded.ca)
    assert len(worker.finish()) == 12


def test_a_wrong_token_is_refused_and_never_shown(worker, guarded, name):
    for token, code in [
        ("", "UNAUTHENTICATED"),
        ("a-token-of-another-server", "UNAUTHENTICATED"),
        (READ_TOKEN, "PERMISSION_DENIED"),
        ("a-token-of two-words", "INVALID_ARGUMENT"),
    ]:
        worker.start("create", guarded.address, name, token, guarded.ca)
        end = worker.next()
        assert end.startswith(code)
        assert "a-token" not in end + worker.errors


def test_it_talks_only_to_a_server_that_it_trusts(worker, guarded, address, name):
    for where, ca in [
        (guarded.address, guarded.stranger),
        (f"tls://{guarded.address}", ""),
        (guarded.address.replace("127.0.0.1", "localhost"), guarded.ca),
        (guarded.address, ""),
        (f"tls://{address}", guarded.ca),
    ]:
        worker.start("create", where, name, TOKEN, ca, timeout=0.05)
        assert worker.next().startswith("UNAVAILABLE"), where


def test_a_wrong_ca_file_is_named(worker, guarded, name):
    for ca in guarded.ca.with_name("absent.pem"), guarded.ca.with_suffix(".key"):
        worker.start("create", guarded.address, name, TOKEN, ca)
        end = worker.next()
        assert end.startswith("INVALID_ARGUMENT") and str(ca) in end


@pytest.mark.parametrize("language", PROGRAMS)
def test_the_token_file_and_the_ca_come_from_the_environment(
    language, guarded, name, dead, tmp_path
):
    file = tmp_path / "tokens"
    variables = {"MANYPEAKS_TOKEN_FILE": str(file), "MANYPEAKS_TLS_CA": str(guarded.ca)}
    with closing(Worker(language, dead, **variables)) as worker:
        for text, expected in [
            (None, "INVALID_ARGUMENT: cannot read the file that MANYPEAKS_TOKEN_FILE names"),
            (" \n", f"INVALID_ARGUMENT: {file} is empty"),
            (f"\ufeff\r\n{TOKEN} \r\nan-older-token\r\n", "NOT_FOUND"),
        ]:
            if text:
                file.write_bytes(text.encode())
            worker.start("join", guarded.address, name)
            assert worker.next().startswith(expected)


@pytest.mark.parametrize("language", PROGRAMS)
def test_a_given_token_beats_the_variable_which_beats_the_file(
    language, guarded, name, dead, tmp_path
):
    variables = {"MANYPEAKS_TOKEN": READ_TOKEN, "MANYPEAKS_TOKEN_FILE": str(tmp_path / "absent")}
    with closing(Worker(language, dead, **variables)) as worker:
        worker.start("create", guarded.address, name, "", guarded.ca)
        assert worker.next().startswith("PERMISSION_DENIED")
        worker.start("create", guarded.address, name, TOKEN, guarded.ca)
        assert worker.trial().id == 1
