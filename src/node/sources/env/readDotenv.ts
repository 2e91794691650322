import { statIfAny } from "../../files/readText.js";
import type { LoadPass } from "../LoadPass.js";
import { Expansion } from "./Expansion.js";
import { parseDotenv, type Assignment } from "./parseDotenv.js";

export type DotenvVariable = Assignment & { value: string };

interface DotenvOptions {
  expand: boolean | undefined;
  /** A variable of the real environment, which wins over the files'. */
  real: (name: string) => string | undefined;
  /** The names that a parent process took from `.env`. One is real only if it differs from the files'. */
  inherited: ReadonlySet<string>;
  /** Is given every value that was read or made, even if a file is then refused. */
  onValue: (name: string, value: string) => void;
}

/** The variables of some `.env` files that no real one overrides. Later files win. */
export async function readDotenv(
  files: readonly string[],
  pass: LoadPass,
  { expand, real, inherited, onValue }: DotenvOptions,
): Promise<Map<string, DotenvVariable>> {
  let all: Assignment[] = [];
  for (const file of files) {
    pass.track(file);
    // A folder named `.env` is usually a Python virtual environment.
    const isAbsent = statIfAny(file)?.isDirectory() ?? true;
    // A file that has been read must stay, or a reload would drop its values in silence.
    if (isAbsent && !pass.wasRead(file)) continue;
    all = all.concat(parseDotenv(await pass.readUnlisted(file), file, pass, expand));
  }
  for (const { name, template } of all) onValue(name, template.replaceAll("$$", "$"));
  const winners = new Map(all.map((one) => [one.name, one]));

  function variablesWith(notReal: ReadonlySet<string>): Map<string, DotenvVariable> {
    const expansion = new Expansion(all, (name) => {
      const value = notReal.has(name) ? undefined : real(name);
      if (value) onValue(name, value);
      return value;
    });
    const variables = new Map<string, DotenvVariable>();
    for (const [name, assignment] of winners) {
      if (real(name) !== undefined && !notReal.has(name)) continue;
      const value = expansion.expand(assignment);
      variables.set(name, { ...assignment, value });
      onValue(name, value);
    }
    return variables;
  }

  let fromFiles = [...winners.keys()].filter((name) => inherited.has(name));
  try {
    const given = fromFiles.length ? variablesWith(new Set(fromFiles)) : undefined;
    fromFiles = fromFiles.filter((name) => given!.get(name)!.value === real(name));
  } catch {
    // These files cannot give those variables, so the parent had them from other files.
    fromFiles = [];
  }
  return variablesWith(new Set(fromFiles));
}
