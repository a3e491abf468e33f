import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Access } from "./access.js";

export interface Lease {
  session: string;
  id: number;
  ticket: string;
  seconds: number;
}

/** A message to the thread. */
export type Order =
  | { kind: "hold"; client: string; access: Access; key: string; lease: Lease }
  | { kind: "drop"; key: string }
  | { kind: "close"; client: string };

// All clients share one thread, since it takes a while to load.
let thread: Worker | undefined;
let loaded: Promise<unknown> | undefined;

/** Renews leases from another thread, because a simulator may block this one for hours. */
export class Renewer {
  readonly #client = randomUUID();
  readonly #access: Access;

  constructor(access: Access) {
    this.#access = access;
  }

  /** To be awaited before asking for a trial, whose lease might not outlast the thread's start. */
  async start(): Promise<void> {
    // Flags meant for the main program, such as --input-type, would stop the thread.
    thread ??= new Worker(new URL("renewer-thread.js", import.meta.url), { execArgv: [] });
    loaded ??= once(thread, "message");
    await loaded;
    thread.unref();
  }

  /** Renews the lease until the function that it returns is called. */
  hold(lease: Lease): () => void {
    if (!lease.seconds) return () => {};
    const key = randomUUID();
    send({ kind: "hold", client: this.#client, access: this.#access, key, lease });
    return () => send({ kind: "drop", key });
  }

  close(): void {
    send({ kind: "close", client: this.#client });
  }
}

function send(order: Order): void {
  thread?.postMessage(order);
}
