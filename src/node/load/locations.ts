import { dirname, join } from "node:path";
import { expected, type Place } from "../../../machines/AppcoreError.js";
import { readPath } from "../../../machines/config/paths.js";
import type { AppView } from "../../app/api/AppView.js";
import { errorAt } from "../files/errorAt.js";
import { checkVariables, type Home } from "../files/Home.js";
import { reservedFor } from "../sources/reservedKeys.js";
import type { Assembly } from "./Assembly.js";
import type { Reading } from "../sources/Reading.js";

export const LOCATION_KINDS = ["data", "cache", "state"] as const;

/** Refuses a bad `[locations]` entry at load time, rather than when it is first asked for. */
export function checkLocations(assembly: Assembly, reading: Reading): void {
  for (const kind of LOCATION_KINDS) {
    const path = ["locations", kind];
    const place = (): Place => placeOf(assembly.sourceOf(path));
    try {
      const template = templateOf(readPath(assembly.config, path), kind, place);
      if (template) checkVariables(template, place);
    } catch (error) {
      reading.report(error);
    }
  }
}

/** A path under `[locations]`, or under the platform's folder. Nothing is created. */
export function provideLocation(
  view: AppView,
  home: Home,
  kind: (typeof LOCATION_KINDS)[number],
  parts: string[],
): string {
  for (const part of parts) {
    if (typeof part !== "string")
      throw expected("APPCORE_INVALID_ARGUMENT", "parts of a path", part);
  }
  const { value, source } = view.config.explain(["locations", kind]);
  const place = (): Place => placeOf(source);
  const template = templateOf(value, kind, place);
  if (!template) return join(home.directories[kind], ...parts);
  const base = source?.kind === "file" && source.file ? dirname(source.file) : ".";
  return join(home.expand(template, base, view.app.env, place), ...parts);
}

function templateOf(value: unknown, kind: string, place: () => Place): string | undefined {
  if (value === undefined || value === null || typeof value === "string") return value ?? undefined;
  throw errorAt(
    "APPCORE_INVALID_VALUE",
    place(),
    `Expected locations.${kind} to be a path. Put one in quotes. ${reservedFor("locations")}`,
  );
}

function placeOf(source: Place | undefined): Place {
  return { file: source?.file, line: source?.line };
}
