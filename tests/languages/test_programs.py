"""The examples, and the checks that JavaScript's loose types call for."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.languages.workers import CLIENT, JAVA, need_built

EXAMPLES = {
    "cpp": [CLIENT / "cpp/build/example"],
    "go": [CLIENT / "go/build/example"],
    "java": [*JAVA, "Himmelblau"],
    "node": ["node", CLIENT / "node/example/himmelblau.js"],
}


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, cwd=CLIENT / "node")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_examples_share_a_session_and_print_its_optima(crew, address, observer):
    examples = [EXAMPLES[one.language] for one in crew if one.language in EXAMPLES]
    if not examples:
        need_built("go")
    with ThreadPoolExecutor(len(examples)) as threads:
        printed = list(threads.map(lambda command: run(*command, address), examples))
    session = observer.session("himmelblau")
    for trial in session.trials():
        x, y = trial.params.values()
        assert trial.value == pytest.approx((x * x + y - 11) ** 2 + (x + y * y - 7) ** 2, abs=1e-9)
    expected = [number for o in session.optima() for number in (o.value, *o.params.values())]
    assert session.status().done == 400
    for text in printed:
        numbers = [float(word) for word in text.split() if word != "at"]
        assert numbers == pytest.approx(expected, rel=1e-5)


NODE_MISTAKES = """
import { connect } from "manypeaks";
const [address, name] = process.argv.slice(1);
const client = await connect(address);
const create = (more) => client.createSession(name, { variables: { x: [0, 1] }, ...more });
const run = async (simulate) => (await create({ budget: 1 })).run(simulate);
const messages = [];
for (const mistake of [%s]) await mistake().catch((error) => messages.push(error.message));
console.log(JSON.stringify(messages));
"""


def test_node_refuses_what_its_encoder_would_turn_into_a_number(address, name, observer):
    need_built("node")
    mistakes = {
        "connect(address, { tlsCA: 'ca.pem' })": "no key 'tlsCA'",
        "create({ bugdet: 5 })": "no key 'bugdet'",
        "create({ budget: 2.5 })": "budget must be a whole number",
        "create({ goal: 'maximise' })": "goal must be minimize or maximize",
        "create({ variables: { x: [1] } })": "the variable 'x' must be",
        "create({ variables: { x: ['', 1] } })": "low in the variable 'x' must be a number",
        "create({ variables: { x: { low: 1, high: 2, scale: 'ln' } } })": "linear or log",
        "create({ constraints: { stress: { max: 1 } } })": "no key 'max'",
        "run(() => null)": "what the simulator returns must be a number",
        "run((_, trial) => { trial.outputs.a = ''; return 1; })": "'a' must be a number",
    }
    script = NODE_MISTAKES % ", ".join(f"() => {mistake}" for mistake in mistakes)
    messages = json.loads(run("node", "--input-type=module", "--eval", script, address, name))
    for message, expected in zip(messages, mistakes.values(), strict=True):
        assert expected in message
    assert [trial.state for trial in observer.session(name).trials()] == ["pending"]
