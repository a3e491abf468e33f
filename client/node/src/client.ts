import { hostname } from "node:os";
import { DEFAULT_ADDRESS, findAccess } from "./access.js";
import { Connection } from "./connection.js";
import {
  type Definition,
  type Params,
  type ParamsOf,
  toMessage,
  type Variables,
} from "./definition.js";
import { checkKeys } from "./errors.js";
import { Renewer } from "./renewer.js";
import { Session, type Shared } from "./session.js";

/** Adjusts a client. Times are in seconds. */
export interface Options {
  /** The bearer token. Default: MANYPEAKS_TOKEN, else the file MANYPEAKS_TOKEN_FILE. */
  token?: string;
  /** A PEM file of the certificates to trust. It turns TLS on. Default: MANYPEAKS_TLS_CA. */
  tlsCa?: string;
  /** How long `connect` waits for a server. Default: 10. */
  timeout?: number;
  /** How long later calls wait for a server that is away. Default: for ever. */
  patience?: number;
  /** The name shown beside this client's trials. Default: host and process id. */
  worker?: string;
  /** How many failed trials in a row end `run`. Default: 20. Negative: no limit. */
  failureLimit?: number;
}

const KEYS = [
  "token",
  "tlsCa",
  "timeout",
  "patience",
  "worker",
  "failureLimit",
] satisfies (keyof Options)[];

/**
 * Waits for a server to answer. An address is HOST:PORT or tls://HOST:PORT, or several of them with
 * commas between.
 */
export async function connect(address = DEFAULT_ADDRESS, options: Options = {}): Promise<Client> {
  checkKeys(options, KEYS, "the options");
  const access = findAccess(address, options.token, options.tlsCa);
  const connection = new Connection(access, options.patience);
  try {
    await connection.call("ListSessions", { pageSize: 1 }, { within: options.timeout ?? 10 });
  } catch (error) {
    connection.close();
    throw error;
  }
  return new Client({
    connection,
    renewer: new Renewer(access),
    worker: options.worker ?? `${hostname().slice(0, 100)}:${process.pid}`,
    failureLimit: options.failureLimit ?? 20,
  });
}

/** Reaches the sessions of a server. An idle client does not keep the process alive. */
export class Client {
  readonly #shared: Shared;

  constructor(shared: Shared) {
    this.#shared = shared;
  }

  /** Creates a session, or joins the one of that name if its definition is the same. */
  async createSession<const V extends Variables>(
    name: string,
    definition: Definition<V>,
  ): Promise<Session<ParamsOf<V>>> {
    const request = { session: name, definition: toMessage(definition) };
    const { session } = await this.#shared.connection.call("CreateSession", request);
    return new Session(this.#shared, name, session?.uid);
  }

  /** Joins a session that exists. */
  async session<P = Params>(name: string): Promise<Session<P>> {
    const { session } = await this.#shared.connection.call("GetSession", { session: name });
    return new Session(this.#shared, name, session?.uid);
  }

  /** Ends the connections. No call is tried again after this. */
  close(): void {
    this.#shared.renewer.close();
    this.#shared.connection.close();
  }
}
