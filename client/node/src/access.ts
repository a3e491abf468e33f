import { readFileSync } from "node:fs";
import { invalid } from "./errors.js";

/** Where `manypeaks serve` listens unless told otherwise. */
export const DEFAULT_ADDRESS = "127.0.0.1:7325";

/** Where the servers are and how to get in. It is plain data, so another thread can have it. */
export interface Access {
  addresses: string[];
  token: string;
  secure: boolean;
  /** Empty: those that Node trusts. */
  certificates: string;
}

export function findAccess(list: string, token?: string, tlsCa?: string): Access {
  let secure = false;
  const addresses = list.split(",").map((written) => {
    const [, scheme, address, port] = /^(tls:\/\/)?([^/\s]+:(\d+))$/.exec(written.trim()) ?? [];
    if (!address || Number(port) > 65535) {
      throw invalid(`an address must be HOST:PORT, such as ${DEFAULT_ADDRESS}; got '${written}'`);
    }
    secure ||= Boolean(scheme);
    return address;
  });
  const caFile = tlsCa || process.env.MANYPEAKS_TLS_CA;
  const certificates = caFile ? read(caFile, `the CA file ${caFile}`) : "";
  if (caFile && !certificates.includes("BEGIN CERTIFICATE")) {
    throw invalid(`the CA file ${caFile} holds no PEM certificate`);
  }
  return { addresses, token: findToken(token), secure: secure || Boolean(caFile), certificates };
}

export function isLoopback(address: string): boolean {
  return /^(localhost|\[::1\]|127\.[\d.]+):\d+$/i.test(address);
}

function findToken(given?: string): string {
  let token = (given || process.env.MANYPEAKS_TOKEN || "").trim();
  const file = process.env.MANYPEAKS_TOKEN_FILE;
  if (!token && file) {
    // An error leaves out its name, which may be a token that was given in place of one.
    const text = read(file, "the file that MANYPEAKS_TOKEN_FILE names");
    token = text.trim().split("\n")[0]?.trim() ?? "";
    if (!token) throw invalid(`${file} is empty; it must hold a token`);
  }
  if (!/^[!-~]*$/.test(token)) throw invalid("a token must be one word of printable ASCII");
  return token;
}

function read(file: string, what: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    throw invalid(`cannot read ${what}`);
  }
}
