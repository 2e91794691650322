import { resolve } from "node:path";
import type { Source } from "../../../config/Origins.js";
import { errorAt } from "../../files/errorAt.js";
import { look } from "../../files/readText.js";
import type { Reading } from "../Reading.js";
import type { Assignment } from "./parseDotenv.js";

export type Variables = Readonly<Record<string, string | undefined>>;

/** A file that is no `.env` at all would otherwise warn once for every line. */
const MAX_WARNINGS = 50;

/** The variables that loading sees, and the `.env` file behind some of them. */
export class Environment {
  readonly variables: Variables;
  readonly #file: string | undefined;
  /** What we put into `process.env`, which a reload may therefore change. */
  #supplied = new Map<string, Assignment>();

  constructor(option: boolean | Variables | undefined) {
    this.variables = typeof option === "object" ? option : process.env;
    this.#file = option === true ? resolve(".env") : undefined;
  }

  /** Brings `process.env` in line with `.env`. */
  async load(reading: Reading): Promise<void> {
    if (this.#file) this.#supply(await readDotenv(this.#file, reading));
  }

  /** Returns a function that undoes any later `load`. */
  checkpoint(): () => void {
    const before = this.#supplied;
    return () => this.#supply(before);
  }

  sourceOf(name: string): Source {
    const line = this.#supplied.get(name)?.line;
    return { kind: "env", name, ...(line && { file: this.#file!, line }) };
  }

  /** Real variables win, and so does one that the program has changed since we set it. */
  #supply(assignments: Map<string, Assignment>): void {
    for (const [name, { value }] of this.#supplied) {
      if (process.env[name] === value) delete process.env[name];
    }
    this.#supplied = new Map(
      [...assignments].filter(([name]) => !Object.hasOwn(process.env, name)),
    );
    for (const [name, { value }] of this.#supplied) process.env[name] = value;
  }
}

async function readDotenv(file: string, reading: Reading): Promise<Map<string, Assignment>> {
  reading.track(file);
  // A folder of this name is usually a Python virtual environment.
  if (look(file)?.isDirectory() ?? true) return new Map();
  const text = await reading.readUnlisted(file);
  const { parseDotenv } = await import("./parseDotenv.js");
  let warnings = 0;
  return parseDotenv(text, (line, complaint) => {
    if (++warnings > MAX_WARNINGS) return;
    const last = warnings === MAX_WARNINGS ? " Later lines get no warning." : "";
    reading.warnings.push(errorAt("APPCORE_DOTENV_LINE", { file, line }, complaint + last));
  });
}
