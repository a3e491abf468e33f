/**
 * Runs a JavaScript function as the simulator of a manypeaks session: `connect` to a server, create
 * or join a session, and `run` it.
 */

export { DEFAULT_ADDRESS } from "./access.js";
export { type Client, connect, type Options } from "./client.js";
export type {
  Curve,
  Definition,
  Params,
  ParamsOf,
  Value,
  Variable,
  Variables,
} from "./definition.js";
export { ManypeaksError } from "./errors.js";
export type { Design, Optimum, Outcome, Selection, Session, Simulator, Trial } from "./session.js";
