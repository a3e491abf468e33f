"""Drives each language's conformance program. README.md describes the lines."""

import os
import queue
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

import grpc

from tests.support import missing

HERE = Path(__file__).parent
CLIENT = HERE.parents[1] / "client"

_JAVA_PARTS = ("manypeaks.jar", "lib/*", "test-classes")
_JAVA_PATH = os.pathsep.join(str(CLIENT / "java/target" / part) for part in _JAVA_PARTS)
JAVA = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", _JAVA_PATH]

PROGRAMS = {
    "python": [sys.executable, "-X", "utf8", HERE / "python_worker.py"],
    "cpp": [CLIENT / "cpp/build/conformance"],
    "go": [CLIENT / "go/build/conformance"],
    "java": [*JAVA, "Conformance"],
    "node": ["node", CLIENT / "node/conformance/main.js"],
}
_BUILT_LAST = {
    "cpp": "cpp/build/conformance",
    "go": "go/build/conformance",
    "java": "java/target/lib",
    "node": "node/dist/manypeaks.proto",
}
_CODES = {str(code.value[0]): code.name for code in grpc.StatusCode}

FEASIBLE = {"stress": 100.0, "margin": 1.0}


def is_built(language):
    return language not in _BUILT_LAST or (CLIENT / _BUILT_LAST[language]).exists()


def need_built(language):
    if not is_built(language):
        missing(f"needs the {language} library: make -C client {language}")


@dataclass
class Seen:
    """A trial as the simulator saw it."""

    id: int
    params: dict


class Worker:
    def __init__(self, language, proxy, **variables):
        need_built(language)
        self.language, self.busy, self.optima = language, False, []
        self._errors = tempfile.TemporaryFile("a+", errors="replace")  # noqa: SIM115
        # Every test also shows that loopback calls pass by a proxy, since this one never answers.
        environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        for name in ("http_proxy", "https_proxy", "HTTPS_PROXY", "grpc_proxy"):
            environment[name] = f"http://{proxy}"
        self._process = subprocess.Popen(
            PROGRAMS[language],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            encoding="utf-8",
            env=environment | variables,
        )
        self._lines = queue.Queue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def start(self, mode, address, name, token="", tls_ca="", timeout=60, patience=0, high=1):
        self.busy, self.optima, self.front = True, [], []
        self.send(mode, address, name, token, tls_ca, timeout, patience, high)

    def send(self, *fields):
        print(*fields, sep="\t", file=self._process.stdin, flush=True)

    def tell(self, value, outputs=FEASIBLE):
        self.send("value", value, *(field for pair in outputs.items() for field in pair))

    def next(self):
        """A trial, or how the job ended: "finished", "stopped", or a code's name and a message."""
        while True:
            try:
                line = self._lines.get(timeout=90)
            except queue.Empty:
                line = ["nothing"]
            match line:
                case ["trial", id, x, r, teeth, alloy, cooled]:
                    params = {"x": float(x), "r": float(r), "teeth": int(teeth), "alloy": alloy}
                    return Seen(int(id), params | {"cooled": cooled == "true"})
                case ["optimum", id, *numbers, feasible]:
                    self.optima.append((int(id), *map(float, numbers), feasible == "true"))
                case ["design", id, family, *numbers, beaten]:
                    self.front.append(
                        (int(id), int(family), *map(float, numbers), beaten == "true")
                    )
                case ["finished" | "stopped" as end]:
                    self.busy = False
                    return end
                case ["error", code, message]:
                    self.busy = False
                    return f"{_CODES[code]}: {message}"
                case _:
                    raise AssertionError(f"{self.language} wrote {line}:\n{self.errors}")

    def trial(self):
        trial = self.next()
        assert isinstance(trial, Seen), f"{self.language}: {trial}"
        return trial

    def finish(self):
        """Tell each trial its own x until the session is finished. Return the trials."""
        seen = []
        while isinstance(trial := self.next(), Seen):
            seen.append(trial)
            self.tell(trial.params["x"])
        assert trial == "finished", f"{self.language}: {trial}"
        return seen

    @property
    def errors(self):
        self._errors.seek(0)
        return self._errors.read()

    def close(self):
        self._process.kill()
        self._process.wait()
        self._reader.join()
        for file in (self._process.stdin, self._process.stdout, self._errors):
            file.close()

    def _read(self):
        for line in self._process.stdout:
            self._lines.put(line.removesuffix("\n").split("\t"))
        self._lines.put(["the end of its output"])
