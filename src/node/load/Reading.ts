import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { merge } from "../../../machines/config/merge.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import { warn } from "../../app/base/platform.js";
import type { Layer } from "../../config/Origins.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import { errorAt } from "../files/errorAt.js";
import type { Home } from "../files/Home.js";
import { readText } from "../files/readText.js";
import type { TomlDocument } from "../sources/toml/parseToml.js";
import type { MainSource } from "./mainSource.js";

/** A file that loading read or looked for. */
export interface SourceFile {
  readonly file: string;
  readonly status: "loaded" | "missing";
}

export interface ReadingPlan extends MainSource {
  home: Home;
  /** Whether the first-run copy of the template may be made. */
  mayWrite: boolean;
  /** The files that had content at the last good load. */
  filled: ReadonlySet<string>;
  /** The value of `{env}`, once the main file has had its say. */
  envGiven: (main: Table) => string;
  /** Told of each path that the result depends on, before it is looked at. */
  touch: (path: string) => void;
  /** Where to put warnings and the errors of includes and locations, if loading is to go on past them. */
  problems: unknown[] | undefined;
}

/** The key under which an acquirer's context carries its Reading, across module formats too. */
export const READING = Symbol.for("appcore.reading");

/** One pass over the files: what it is to do, and what it found. */
export class Reading {
  readonly plan: ReadingPlan;
  readonly layers: Layer[] = [];
  readonly sources: SourceFile[] = [];
  readonly filled = new Set<string>();
  /** Keys that a schema is shown only if it declares or requires them. */
  readonly reserved = new Set(RESERVED_KEYS);
  /** The layers, merged. */
  merged = EMPTY;

  constructor(plan: ReadingPlan) {
    this.plan = plan;
  }

  async read(file: string, stream?: MainSource["stream"]): Promise<string> {
    if (!stream) this.plan.touch(file);
    const text = await (stream?.() ?? readText(file));
    this.sources.push(Object.freeze({ file, status: "loaded" }));
    return this.checkFilled(file, text);
  }

  /** Editors truncate a file before they write it. Applying that moment would wipe the settings. */
  checkFilled(file: string, text: string): string {
    if (text) this.filled.add(file);
    else if (this.plan.filled.has(file)) {
      const fix = "If it is meant to be, leave a comment or a blank line in it.";
      throw errorAt(
        "APPCORE_FILE_EMPTY",
        { file },
        `The file is now empty, as in mid-save. ${fix}`,
      );
    }
    return text;
  }

  noteMissing(file: string): void {
    this.sources.push(Object.freeze({ file, status: "missing" }));
  }

  /** Throws, unless problems are being gathered. Past a limit there is no going on. */
  report(error: unknown): void {
    const isLimit = error instanceof AppcoreError && error.code === "APPCORE_INCLUDE_LIMIT";
    if (isLimit || !this.plan.problems) throw error;
    this.plan.problems.push(error);
  }

  /** For what does not stop a load. */
  warn(warning: AppcoreError): void {
    if (this.plan.problems) this.plan.problems.push(warning);
    else warn(warning);
  }

  addDocuments(documents: readonly TomlDocument[]): Table {
    for (const document of documents) {
      this.layers.push({
        data: document.data,
        sourceOf(path) {
          const { file, line } = document.placeOf(path);
          return { kind: "file", file: file!, ...(line && { line }) };
        },
      });
    }
    const [first = EMPTY, ...rest] = documents.map(({ data }) => data);
    return (this.merged = merge(first, rest));
  }
}

export function readingOf(context: unknown): Reading {
  const reading = (context as { [READING]?: Reading } | undefined)?.[READING];
  if (reading) return reading;
  throw expected(
    "APPCORE_INVALID_ARGUMENT",
    "the context that prepare() gives an acquirer",
    context,
  );
}
