"""The worker that the conformance test drives. README.md describes its lines."""

import sys
from contextlib import suppress

import grpc

import manypeaks


def definition(high=1.0):
    return {
        "variables": {
            "x": (0, high),
            "r": {"low": 1e-19, "high": 1e-14, "scale": "log"},
            "teeth": {"low": 12, "high": 60, "step": 1},
            "alloy": {"choices": ["steel", "Ötzi's brass"]},
            "cooled": {"choices": [True, False]},
        },
        "constraints": {"stress": {"high": 250}, "margin": {"low": 0}},
        "goal": "maximize",
        "budget": 12,
        "seed": 0,
        "algorithm": "spso",
        "options": {"population": 20},
    }


MODES = {
    "create": {},
    "fit": {"goal": "fit", "loss": "absolute"},
    "pareto": {
        "goal": "minimize",
        "goals": {"stress": "minimize", "margin": "maximize"},
        "near": 0.02,
        "algorithm": "random",
        "options": {},
    },
}
"""What each way to create a session changes in the definition."""


def read():
    return sys.stdin.readline().removesuffix("\n").split("\t")


def write(*fields):
    print(*(str(f).lower() if isinstance(f, bool) else f for f in fields), sep="\t", flush=True)


def work(mode, address, name, token, tls_ca, timeout, patience, high):
    with manypeaks.connect(
        address,
        token=token or None,
        tls_ca=tls_ca or None,
        timeout=float(timeout),
        patience=float(patience) or None,
    ) as client:
        if mode == "join":
            session = client.session(name)
        else:
            session = client.create_session(name, **definition(float(high)) | MODES[mode])
        session.worker = "python"
        for trial in session:
            write("trial", trial.id, *trial.params.values())
            match read():
                case ["value", value, *rest]:
                    outputs = dict(zip(rest[::2], map(float, rest[1::2]), strict=True))
                    with suppress(manypeaks.TrialGone):
                        if mode == "fit":
                            session.tell(trial.id, None, outputs, residuals=[-1, float(value)])
                        elif mode == "pareto":
                            session.tell(trial.id, outputs=outputs)
                        else:
                            session.tell(trial.id, float(value), outputs)
                case ["fail", message]:
                    session.fail(trial.id, message)
                case _:
                    return "stopped"
        for d in session.front(3, where="stress < 200") if mode == "pareto" else []:
            write("design", d.trial_id, d.family, d.params["x"], d.outputs["stress"], d.beaten)
        for o in [] if mode == "pareto" else session.optima():
            write("optimum", o.trial_id, o.value, o.params["x"], o.outputs["stress"], o.feasible)
        return "finished"


if __name__ == "__main__":
    while len(job := read()) > 1:
        try:
            write(work(*job))
        except manypeaks.Error as error:
            write("error", grpc.StatusCode[error.code].value[0], str(error).replace("\n", " "))
