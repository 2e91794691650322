import { dirname, join } from "node:path";
import { expected } from "../../../machines/AppcoreError.js";
import type { Path } from "../../../machines/config/keys.js";
import { own, type Table } from "../../../machines/config/Table.js";
import type { AppView } from "../../app/api/AppView.js";
import type { Source } from "../../config/Origins.js";
import { errorAt } from "../files/errorAt.js";
import { checkVariables, type Home } from "../files/Home.js";
import type { LoadPass } from "../sources/LoadPass.js";
import { reservedFor } from "../sources/reservedKeys.js";

const KINDS = ["data", "cache", "state"] as const;

/** Refuses a bad `[locations]` entry at load time, rather than when it is first asked for. */
export function checkLocations(
  config: Table,
  sourceOf: (path: Path) => Source | undefined,
  pass: LoadPass,
): void {
  for (const kind of KINDS) {
    const value = own(config.locations, kind);
    try {
      if (value !== undefined) checkLocation(value, kind, sourceOf(["locations", kind]));
    } catch (error) {
      pass.report(error);
    }
  }
}

/** Returns a function that gives a path under `[locations]`, or else under the platform's folder. */
export function locationProvider(view: AppView, home: Home, kind: (typeof KINDS)[number]) {
  return (...parts: string[]): string => {
    for (const part of parts) {
      if (typeof part !== "string")
        throw expected("APPCORE_INVALID_ARGUMENT", "parts of a path", part);
    }
    const { value, source } = view.config.explain(["locations", kind]);
    checkLocation(value, kind, source);
    if (!value) return join(home.directories[kind], ...parts);
    const base = source?.kind === "file" && source.file ? dirname(source.file) : ".";
    return join(home.expand(value as string, base, view.app.env), ...parts);
  };
}

function checkLocation(value: unknown, kind: string, source: Source | undefined): void {
  const place = { file: source?.file, line: source?.line };
  if (typeof value === "string") return checkVariables(value, () => place);
  if (value === undefined || value === null) return;
  const text = `Expected locations.${kind} to be a path. Put one in quotes. ${reservedFor("locations")}`;
  throw errorAt("APPCORE_INVALID_VALUE", place, text);
}
