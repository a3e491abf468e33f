import { status } from "@grpc/grpc-js";

/** A call that was refused or did not get through. */
export class ManypeaksError extends Error {
  override name = "ManypeaksError";

  /** @param code A gRPC status code. */
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function invalid(message: string): ManypeaksError {
  return new ManypeaksError(status.INVALID_ARGUMENT, message);
}

/** Refuses a misspelt key, which would otherwise be passed over in silence. */
export function checkKeys(given: object, known: readonly string[], where: string): void {
  if (typeof given !== "object" || given === null) {
    throw invalid(`${where} must be an object; got ${given}`);
  }
  for (const key of Object.keys(given)) {
    if (!known.includes(key)) {
      throw invalid(`there is no key '${key}' in ${where}; the keys are ${known.join(", ")}`);
    }
  }
}

export function checkNumber(given: unknown, what: string): number {
  if (typeof given !== "number") {
    throw invalid(`${what} must be a number; got ${typeof given}`);
  }
  return given;
}
