import { AppcoreError, type Details, type ErrorCode } from "../../machines/AppcoreError.js";

const MASKED = Symbol.for("appcore.masked");

/**
 * An error whose message was put together from masked parts. Masking it again as free text could
 * hide our own words: a plugin named "postgres", where that is also the password.
 */
export function maskedError(code: ErrorCode, message: string, details?: Details): AppcoreError {
  return Object.defineProperty(new AppcoreError(code, message, details), MASKED, { value: true });
}

export function isMasked(error: unknown): boolean {
  return typeof error === "object" && error !== null && MASKED in error;
}
