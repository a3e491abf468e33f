import { parentPort } from "node:worker_threads";
import { Connection } from "./connection.js";
import type { Lease, Order } from "./renewer.js";

const MAX_INTERVAL_SECONDS = 20;

const connections = new Map<string, Connection>(); // by client
const timers = new Map<string, NodeJS.Timeout>(); // by key

function keepRenewing(connection: Connection, lease: Lease): NodeJS.Timeout {
  const request = { session: lease.session, ids: [lease.id], tickets: [lease.ticket] };
  const within = Math.min(lease.seconds / 3, MAX_INTERVAL_SECONDS);
  // An error is passed over: the next renewal may get through, and a restart renews every lease.
  const renew = () => connection.call("Renew", request, { within }).catch(() => {});
  return setInterval(renew, 1000 * within);
}

parentPort?.on("message", (order: Order) => {
  if (order.kind === "hold") {
    const connection = connections.get(order.client) ?? new Connection(order.access);
    connections.set(order.client, connection);
    timers.set(order.key, keepRenewing(connection, order.lease));
  } else if (order.kind === "drop") {
    clearInterval(timers.get(order.key));
    timers.delete(order.key);
  } else {
    connections.get(order.client)?.close();
    connections.delete(order.client);
  }
});
parentPort?.postMessage("loaded");
