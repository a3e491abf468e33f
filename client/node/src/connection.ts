import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { crc32 } from "node:zlib";
import { Client, credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { type Access, isLoopback } from "./access.js";
import { ManypeaksError } from "./errors.js";
import type { OptimizerServiceDefinition as Service } from "./generated/manypeaks/v1/OptimizerService.js";

const CALL_SECONDS = 600;
const QUIET_SECONDS = 3;
const MAX_PAUSE_SECONDS = 1;
const RETRIED = [status.UNAVAILABLE, status.DEADLINE_EXCEEDED, status.CANCELLED];
const ADVICE =
  "Check that `manypeaks serve` runs there and, if it uses TLS, tls:// and MANYPEAKS_TLS_CA.";

// The settings are those with which package.json generates the types.
const service = loadSync(fileURLToPath(new URL("manypeaks.proto", import.meta.url)), {
  longs: Number,
  enums: String,
  defaults: true,
  oneofs: true,
})["manypeaks.v1.OptimizerService"] as unknown as Service;

type Call =
  | "ListSessions"
  | "CreateSession"
  | "GetSession"
  | "ListOptima"
  | "ListFront"
  | "Ask"
  | "Tell"
  | "Renew"
  | "Release";
type Request<C extends Call> = Parameters<Service[C]["requestSerialize"]>[0];
type Response<C extends Call> = ReturnType<Service[C]["responseDeserialize"]>;

interface Limits {
  /** Seconds for all tries together, in place of the patience. */
  within?: number;
  signal?: AbortSignal;
}

/** Repeats a call until a server answers. */
export class Connection {
  readonly #channels = new Map<string, Client>(); // by address
  readonly #routes = new Map<string, string>(); // the address to try next, by session
  readonly #access: Access;
  readonly #patience: number;
  #closed = false;

  constructor(access: Access, patience = Infinity) {
    this.#access = access;
    this.#patience = patience;
  }

  async call<C extends Call>(
    name: C,
    request: Request<C>,
    { within, signal }: Limits = {},
  ): Promise<Response<C>> {
    const { addresses } = this.#access;
    const session = ("session" in request && request.session) || "";
    const patience = within ?? this.#patience;
    const timeout = Math.min(Math.max((within ?? Infinity) / addresses.length, 1), CALL_SECONDS);
    // The time that an ask was kept waiting is no outage.
    let start = within === undefined ? undefined : performance.now();
    let pause = 0.02;
    let warned = false;
    for (let tries = 1; ; tries++) {
      signal?.throwIfAborted();
      // The first server to be called takes a session, so spread the names.
      const address = this.#routes.get(session) ?? this.#address(crc32(session));
      const [error, response] = await this.#try(address, name, request, timeout, signal);
      if (!error) return response as Response<C>;
      signal?.throwIfAborted();
      // gRPC for Node reports some broken connections as INTERNAL.
      if (!RETRIED.includes(error.code) && !error.details.includes("RST_STREAM")) {
        throw new ManypeaksError(error.code, error.details);
      }
      const [owner] = error.metadata.get("manypeaks-owner");
      this.#routes.set(session, owner?.toString() ?? this.#address(addresses.indexOf(address) + 1));
      start ??= performance.now();
      if (tries < addresses.length) continue;
      const waited = (performance.now() - start) / 1000;
      const trouble = `the server at ${addresses} is unavailable (${error.details})`;
      if (waited >= patience) throw new ManypeaksError(status.UNAVAILABLE, `${trouble}. ${ADVICE}`);
      if (patience === Infinity && waited >= QUIET_SECONDS && !warned) {
        warned = true;
        console.warn(`manypeaks: ${trouble}; trying until it is back`);
      }
      await sleep(500 * pause * (1 + Math.random()));
      pause = Math.min(2 * pause, MAX_PAUSE_SECONDS);
    }
  }

  close(): void {
    this.#closed = true;
    for (const channel of this.#channels.values()) channel.close();
  }

  #try(
    address: string,
    name: Call,
    request: object,
    timeout: number,
    signal?: AbortSignal,
  ): Promise<[ServiceError | null, unknown]> {
    const { path, requestSerialize, responseDeserialize } = service[name];
    const metadata = new Metadata();
    if (this.#access.token) metadata.set("authorization", `Bearer ${this.#access.token}`);
    return new Promise((resolve) => {
      const cancel = () => call.cancel();
      const call = this.#channel(address).makeUnaryRequest<object, unknown>(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        metadata,
        { deadline: Date.now() + 1000 * timeout },
        (error, response) => {
          signal?.removeEventListener("abort", cancel);
          resolve([error, response]);
        },
      );
      signal?.addEventListener("abort", cancel);
    });
  }

  #address(place: number): string {
    const { addresses } = this.#access;
    return addresses[place % addresses.length] as string;
  }

  #channel(address: string): Client {
    if (this.#closed) throw new ManypeaksError(status.CANCELLED, "the client is closed");
    let channel = this.#channels.get(address);
    if (!channel) {
      const { secure, certificates } = this.#access;
      const roots = certificates ? Buffer.from(certificates) : null;
      const trust = secure ? credentials.createSsl(roots) : credentials.createInsecure();
      channel = new Client(`dns:${address}`, trust, {
        // gRPC would wait up to two minutes between attempts to reconnect.
        "grpc.initial_reconnect_backoff_ms": 100,
        "grpc.max_reconnect_backoff_ms": 1000,
        "grpc.use_local_subchannel_pool": 1,
        // Pings find a server whose machine has vanished.
        "grpc.keepalive_time_ms": 20_000,
        "grpc.enable_http_proxy": isLoopback(address) ? 0 : 1,
      });
      this.#channels.set(address, channel);
    }
    return channel;
  }
}
