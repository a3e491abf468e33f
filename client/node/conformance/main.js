// The worker that the conformance test drives. tests/languages/README.md describes its lines.
// It reads without yielding to the event loop, as a simulator that computes would.
import { readSync, writeSync } from "node:fs";
import { connect, ManypeaksError } from "manypeaks";

const SEVERAL_GOALS = /** @type {const} */ ({
  goal: undefined,
  goals: { stress: "minimize", margin: "maximize" },
  near: 0.02,
  algorithm: "random",
  options: {},
});

function read() {
  const chunks = [];
  for (let size = 1; size && chunks.at(-1)?.at(-1) !== 10; ) {
    const buffer = Buffer.alloc(65536);
    size = readSync(0, buffer);
    chunks.push(buffer.subarray(0, size));
  }
  return Buffer.concat(chunks).toString().replace(/\n$/, "").split("\t");
}

/** @param {unknown[]} fields */
function write(...fields) {
  writeSync(1, `${fields.join("\t")}\n`);
}

/** @param {string[]} job */
async function work([mode, address, name, token, tlsCa, timeout, patience, high]) {
  const client = await connect(address, {
    token,
    tlsCa,
    timeout: Number(timeout),
    patience: Number(patience) || undefined,
    worker: "node",
    failureLimit: 5,
  });
  const stop = new AbortController();
  try {
    const session = await (mode === "join"
      ? client.session(name)
      : client.createSession(name, {
          variables: {
            x: [0, Number(high)],
            r: { low: 1e-19, high: 1e-14, scale: "log" },
            teeth: { low: 12, high: 60, step: 1 },
            alloy: { choices: ["steel", "Ötzi's brass"] },
            cooled: { choices: [true, false] },
          },
          constraints: { stress: { high: 250 }, margin: { low: 0 } },
          ...(mode === "fit" ? { goal: "fit", loss: "absolute" } : { goal: "maximize" }),
          budget: 12,
          seed: 0,
          algorithm: "spso",
          options: { population: 20 },
          ...(mode === "pareto" ? SEVERAL_GOALS : {}),
        }));
    await session.run(({ x, r, teeth, alloy, cooled }, trial) => {
      write("trial", trial.id, x, r, teeth, alloy, cooled);
      const order = read();
      if (order[0] === "stop") stop.abort();
      if (order[0] !== "value") throw new Error(order[1]);
      for (let i = 2; i < order.length; i += 2) trial.outputs[order[i]] = Number(order[i + 1]);
      if (mode === "pareto") return { ...trial.outputs };
      return mode === "fit" ? [-1, Number(order[1])] : Number(order[1]);
    }, stop);
    const some = { count: 3, where: "stress < 200" };
    for (const d of mode === "pareto" ? await session.front(some) : []) {
      write("design", d.trialId, d.family, d.params.x, d.outputs.stress, d.beaten);
    }
    for (const o of mode === "pareto" ? [] : await session.optima()) {
      write("optimum", o.trialId, o.value, o.params.x, o.outputs.stress, o.feasible);
    }
    write("finished");
  } finally {
    client.close();
  }
}

for (let job = read(); job.length > 1; job = read()) {
  await work(job).catch((error) => {
    if (error.name === "AbortError") return write("stopped");
    if (!(error instanceof ManypeaksError)) throw error;
    write("error", error.code, error.message.replaceAll("\n", " "));
  });
}
