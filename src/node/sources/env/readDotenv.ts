import { errorAt } from "../../files/errorAt.js";
import type { Reading } from "../Reading.js";
import { Expansion, withoutEscapes } from "./Expansion.js";
import { parseDotenv, type Assignment } from "./parseDotenv.js";

/** A file that is not a `.env` at all would otherwise warn once for every line. */
const MAX_WARNINGS = 50;

export interface DotenvOptions {
  expand: boolean;
  ignoreEmpty: boolean;
  /** A variable of the real environment, which wins over the file's. */
  real: (name: string) => string | undefined;
  /** Is given every value that was read or made, even if the file is then refused. */
  onValue: (name: string, value: string) => void;
}

/** The assignments of a `.env` file that no real variable overrides, by name. */
export async function readDotenv(
  file: string,
  reading: Reading,
  options: DotenvOptions,
): Promise<Map<string, Assignment>> {
  const { expand, ignoreEmpty, real, onValue } = options;
  let warnings = 0;
  const complain = (line: number, complaint: string): void => {
    if (++warnings > MAX_WARNINGS) return;
    const last = warnings === MAX_WARNINGS ? " Later lines get no warning." : "";
    reading.warnings.push(errorAt("APPCORE_DOTENV_LINE", { file, line }, complaint + last));
  };
  const all = parseDotenv(await reading.readUnlisted(file), complain);
  for (const one of all) {
    onValue(one.name, one.value);
    if (expand) one.value = withoutEscapes(one, (text) => complain(one.line, text));
  }
  const inForce = new Map(
    all.filter(({ name }) => real(name) === undefined).map((one) => [one.name, one]),
  );
  if (!expand) return inForce;

  const expansion = new Expansion(all, {
    file,
    ignoreEmpty,
    real(name) {
      const value = real(name);
      if (value) onValue(name, value);
      return value;
    },
    // What follows the `$` is not named, since it may be the second half of a password.
    onUnset({ name, line }) {
      const fix = "Set it, give a default with ${NAME:-default}, or write $$ for a plain $.";
      const text = `It refers to a variable that is not set, which counts as empty. ${fix}`;
      reading.suspect({ kind: "file", file, line }, name, text);
    },
  });
  for (const [name, assignment] of inForce) {
    const value = expansion.expand(assignment);
    inForce.set(name, { ...assignment, value });
    onValue(name, value);
  }
  return inForce;
}
