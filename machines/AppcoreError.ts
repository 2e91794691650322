/** Every code that appcore raises. Codes are stable; docs/api.md explains each. */
export type ErrorCode =
  // A call that cannot be honoured.
  | "APPCORE_INVALID_ARGUMENT"
  | "APPCORE_INVALID_PLUGIN"
  | "APPCORE_INVALID_CALLBACK"
  | "APPCORE_INVALID_STATE"
  | "APPCORE_INVALID_KEY"
  | "APPCORE_INVALID_VALUE"
  | "APPCORE_UNSAFE_KEY"
  | "APPCORE_CYCLIC_DATA"
  | "APPCORE_TOO_DEEP"
  | "APPCORE_READ_ONLY"
  // The lifecycle.
  | "APPCORE_START_FAILED"
  | "APPCORE_STOPPED"
  | "APPCORE_UNREACHABLE"
  | "APPCORE_TIMEOUT"
  | "APPCORE_STUCK"
  | "APPCORE_DUPLICATE_PLUGIN"
  | "APPCORE_MISSING_PLUGIN"
  | "APPCORE_PLUGIN_CYCLE"
  | "APPCORE_SUSPECT_PLUGIN"
  // Services.
  | "APPCORE_LATE_OVERRIDE"
  | "APPCORE_SERVICE_UNAVAILABLE"
  | "APPCORE_SERVICE_FAILED"
  | "APPCORE_CHECK_FAILED"
  | "APPCORE_CLEANUP_FAILED"
  | "APPCORE_NOT_REFRESHED"
  | "APPCORE_SLOW_STOP"
  // Loading configuration.
  | "APPCORE_FILE_NOT_FOUND"
  | "APPCORE_FILE_UNREADABLE"
  | "APPCORE_FILE_TOO_LARGE"
  | "APPCORE_FILE_EMPTY"
  | "APPCORE_INVALID_ENCODING"
  | "APPCORE_INVALID_TOML"
  | "APPCORE_INVALID_YAML"
  | "APPCORE_INVALID_JSON"
  | "APPCORE_NOT_SAVED"
  | "APPCORE_INVALID_INCLUDES"
  | "APPCORE_INCLUDE_CYCLE"
  | "APPCORE_INCLUDE_LIMIT"
  | "APPCORE_UNKNOWN_VARIABLE"
  | "APPCORE_NO_APPLICATION_NAME"
  | "APPCORE_INVALID_OVERRIDE"
  | "APPCORE_INVALID_CONFIG"
  | "APPCORE_DOTENV_LINE"
  | "APPCORE_INVALID_EXPANSION"
  | "APPCORE_NO_HOME"
  | "APPCORE_MISNAMED_PATH"
  | "APPCORE_SUSPECT_SETTING"
  // Tools.
  | "APPCORE_LISTEN_FAILED"
  | "APPCORE_REQUEST_FAILED"
  | "APPCORE_REPORT_FAILED"
  | "APPCORE_NO_PROVIDER";

/** A place in a file. Lines and columns count from 1. */
export interface Place {
  file?: string | undefined;
  line?: number | undefined;
  column?: number | undefined;
}

/** One of the several things that can be wrong with a configuration at once. */
export interface Problem extends Place {
  key: string;
  message: string;
  /** The environment variable or override that gave the value. */
  name?: string | undefined;
}

export interface Details extends Place {
  cause?: unknown;
  /** The key at fault. For `APPCORE_TIMEOUT`, the setting whose deadline passed. */
  key?: string | undefined;
  problems?: readonly Problem[];
}

const BRAND = Symbol.for("appcore.error");

/** The one error class. Branch on `code`; the message is for people. */
export class AppcoreError extends Error {
  declare readonly code: ErrorCode;
  declare readonly file?: string;
  declare readonly line?: number;
  declare readonly column?: number;
  declare readonly key?: string;
  declare readonly problems?: readonly Problem[];

  constructor(code: ErrorCode, message: string, details: Details = {}) {
    const { cause, ...fields } = details;
    super(message, "cause" in details ? { cause } : undefined);
    Object.assign(this, { code }, fields);
  }

  /** Holds across the ESM and CommonJS copies, which one process may load side by side. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return this === AppcoreError
      ? BRAND in Object(value)
      : Function.prototype[Symbol.hasInstance].call(this, value);
  }
}

Object.defineProperties(AppcoreError.prototype, {
  name: { value: "AppcoreError", writable: true, configurable: true },
  [BRAND]: { value: true },
});

/**
 * An error for a value of the wrong kind. It names the kind only, since the value may be secret.
 * The exception is a number of up to three digits, which is too short even for a PIN.
 */
export function expected(code: ErrorCode, what: string, value: unknown): AppcoreError {
  const kind = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  const isHarmless = typeof value === "number" && !/(\d\.?){4}/.test(String(value));
  return new AppcoreError(code, `Expected ${what}, but got ${isHarmless ? value : kind}.`);
}

/** Refuses a callback that is not one. `method` names the call it was given to. */
export function assertCallback(value: unknown, method: string): void {
  if (typeof value !== "function") {
    throw expected("APPCORE_INVALID_CALLBACK", `a function for ${method}()`, value);
  }
}
