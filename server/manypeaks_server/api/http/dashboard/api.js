// Calling the server. The token is kept for this tab only, and travels only in a header.

import { html } from "./dom.js";

const TOKEN = "manypeaks-token";

export const token = () => sessionStorage.getItem(TOKEN);
export const keepToken = (text) => sessionStorage.setItem(TOKEN, text);
export const forgetToken = () => sessionStorage.removeItem(TOKEN);

export const sessionPath = (name) => `v1/sessions/${encodeURIComponent(name)}`;

/** `status` is the reply's, or 0 if there was none. */
export class CallError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function call(path, read, signal) {
  const headers = token() ? { Authorization: `Bearer ${token()}` } : {};
  let reply, body;
  try {
    reply = await fetch(path, { headers, signal });
    body = await (reply.ok ? read(reply) : reply.json());
  } catch {
    throw new CallError(0, "the server does not answer");
  }
  if (!reply.ok) throw new CallError(reply.status, body.error?.message ?? reply.statusText);
  return body;
}

export const get = (path, query = {}) =>
  call(`${path}?${new URLSearchParams(query)}`, (r) => r.json(), AbortSignal.timeout(60_000));

/** The items in `field` of every page of a list. */
export async function getAll(path, field, query = {}) {
  const items = [];
  for (let page_token = query.page_token ?? ""; ; ) {
    const page = await get(path, { ...query, page_token });
    items.push(...page[field]);
    if (!(page_token = page.next_page_token)) return items;
  }
}

export async function download(path, name) {
  // A plain link streams to disk, but cannot carry a token.
  const href = token() ? URL.createObjectURL(await call(path, (reply) => reply.blob())) : path;
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
