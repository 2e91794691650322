import type { AppcoreError } from "../../../machines/AppcoreError.js";
import type { Path } from "../../../machines/config/keys.js";
import { isTable, type Table } from "../../../machines/config/Table.js";
import { readTimeout, TIMEOUTS } from "../../../machines/timeouts.js";

export interface ReservedKey {
  /** Completes the sentence "The key is reserved for". */
  purpose: string;
  /** The type that a variable gives it. Without one, a table of the program's own may take its place. */
  type?: string;
  fields?: Readonly<Record<string, ReservedKey>>;
}

const duration = (purpose: string): ReservedKey => ({ type: "duration", purpose });
const folder = (kind: string): ReservedKey => ({
  type: "string",
  purpose: `the folder for the app's ${kind}`,
});

/** The keys that appcore itself reads. The browser needs only their names, which are in src/config. */
export const RESERVED: Readonly<Record<string, ReservedKey>> = {
  env: { purpose: "the environment's name, by default NODE_ENV or else development" },
  cwd: { type: "string", purpose: "the working directory" },
  includes: { type: "array", purpose: "the files to include" },
  secretKeys: { type: "array", purpose: "the keys to mask" },
  browserKeys: { type: "array", purpose: "the keys to send to the browser" },
  browserOptions: { type: "object", purpose: "more values to send to the browser" },
  lifecycle: {
    type: "object",
    purpose: "the app's deadlines",
    fields: {
      startTimeout: duration("how long the start may take"),
      stopTimeout: duration("how long each cleanup may take"),
      retireTimeout: duration(
        "how long the old instance of a refreshed service may take to finish",
      ),
      drainDelay: duration("how long to go on serving after a stop signal"),
      shutdownTimeout: duration("how long the drain and all cleanups may take together"),
    },
  },
  locations: {
    type: "object",
    purpose: "the app's folders",
    fields: { data: folder("data"), cache: folder("cache"), state: folder("state") },
  },
};

/** The advice for someone who has used a reserved key, which may be renamed, for a setting of their own. */
export function reservedFor(key: string, name = key): string {
  return `The key ${name} is reserved for ${RESERVED[key]!.purpose}, so give a setting of your own another name.`;
}

/** The reserved keys that hold the wrong thing. The chart could not give their lines. */
export function checkReserved(config: Table): { path: Path; message: string }[] {
  const faults: { path: Path; message: string }[] = [];
  for (const name of TIMEOUTS) {
    try {
      readTimeout(config, name);
    } catch (error) {
      faults.push({ path: ["lifecycle", name], message: (error as AppcoreError).message });
    }
  }
  const expect = (name: string, expectation: string): void =>
    void faults.push({ path: [name], message: `Expected ${expectation}. ${reservedFor(name)}` });
  for (const [name, { fields }] of Object.entries(RESERVED)) {
    if (fields && !isTable(config[name] ?? {})) expect(name, "a table");
  }
  if (isTable(config.secretKeys)) expect("secretKeys", "an array of keys");
  return faults;
}
