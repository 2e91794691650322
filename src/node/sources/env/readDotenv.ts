import { hash } from "node:crypto";
import { statIfAny } from "../../files/readText.js";
import type { Reading } from "../Reading.js";
import { Expansion } from "./Expansion.js";
import { parseDotenv, type Assignment } from "./parseDotenv.js";

export type DotenvVariable = Assignment & { value: string };

interface DotenvOptions {
  expand: boolean | undefined;
  /** A variable of the real environment, which wins over the files'. */
  real: (name: string) => string | undefined;
  /** Is given every value that was read or made, even if a file is then refused. */
  onValue: (name: string, value: string) => void;
}

/** The variables of some `.env` files that no real one overrides. Later files win, and none must exist. */
export async function readDotenv(
  files: readonly string[],
  reading: Reading,
  { expand, real, onValue }: DotenvOptions,
): Promise<Map<string, DotenvVariable>> {
  let all: Assignment[] = [];
  for (const file of files) {
    reading.track(file);
    // A folder named `.env` is usually a Python virtual environment.
    if (statIfAny(file)?.isDirectory() ?? true) continue;
    all = all.concat(parseDotenv(await reading.readUnlisted(file), file, reading, expand));
  }
  for (const { name, template } of all) onValue(name, template.replaceAll("$$", "$"));
  const expansion = new Expansion(all, (name) => {
    const value = real(name);
    if (value) onValue(name, value);
    return value;
  });
  const variables = new Map<string, DotenvVariable>();
  for (const [name, assignment] of new Map(all.map((one) => [one.name, one]))) {
    if (real(name) !== undefined) continue;
    const value = expansion.expand(assignment);
    variables.set(name, { ...assignment, value });
    if (value !== assignment.template) onValue(name, value);
  }
  return variables;
}

/** Stands for the fact that these files gave a variable this value. */
export function markOf(files: readonly string[], name: string, value = ""): string {
  return hash("sha256", [...files, name, value].join("\0"), "base64url").slice(0, 6);
}
