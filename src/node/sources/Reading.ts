import { AppcoreError } from "../../../machines/AppcoreError.js";
import { describeSource } from "../../config/describeSource.js";
import type { Source } from "../../config/Origins.js";
import { errorAt } from "../files/errorAt.js";
import type { FileReader } from "../files/FileReader.js";

/** A file that loading read or looked for. */
export interface SourceFile {
  readonly file: string;
  readonly status: "loaded" | "missing";
}

export interface ReadingOptions {
  fileReader: FileReader;
  /** The files that had content at the last good load. */
  hadContent: ReadonlySet<string>;
  /** Called with each path that the result depends on, before the path is looked at. */
  track: (path: string) => void;
  /** Takes the errors that loading can go on past, such as a bad include. Without it they throw. */
  onError: ((error: unknown) => void) | undefined;
}

/** One pass over the files. Sources read through it, and it keeps the record of what they met. */
export class Reading {
  readonly sources: SourceFile[] = [];
  readonly withContent = new Set<string>();
  /** Doubts that do not stop the load. */
  readonly warnings: AppcoreError[] = [];
  readonly track: (path: string) => void;
  readonly #options: ReadingOptions;

  constructor(options: ReadingOptions) {
    this.#options = options;
    this.track = options.track;
  }

  /** Reads a file, or the stream that stands in for it, and lists it in `sources`. */
  async read(file: string, stream?: () => Promise<string>): Promise<string> {
    if (!stream) this.track(file);
    const text = await (stream?.() ?? this.#options.fileReader.read(file));
    this.sources.push(Object.freeze({ file, status: "loaded" }));
    return this.#refuseEmptied(file, text);
  }

  /** Reads a file that `sources` does not list. The caller has tracked it. */
  async readUnlisted(file: string): Promise<string> {
    return this.#refuseEmptied(file, await this.#options.fileReader.read(file));
  }

  noteMissing(file: string): void {
    this.sources.push(Object.freeze({ file, status: "missing" }));
  }

  /** Notes a setting that loads, but probably does not do what was meant. It must quote no value. */
  suspect(source: Source | undefined, key: string, text: string): void {
    const { file, line } = source ?? {};
    const message = `${key}${source ? ` (${describeSource(source)})` : ""}: ${text}`;
    this.warnings.push(new AppcoreError("APPCORE_SUSPECT_SETTING", message, { key, file, line }));
  }

  /** Throws, unless errors are being gathered. Loading never goes on past a limit. */
  report(error: unknown): void {
    const isLimit = error instanceof AppcoreError && error.code === "APPCORE_INCLUDE_LIMIT";
    if (isLimit || !this.#options.onError) throw error;
    this.#options.onError(error);
  }

  /** Editors truncate a file before they write it. Applying that moment would wipe the settings. */
  #refuseEmptied(file: string, text: string): string {
    if (text) this.withContent.add(file);
    else if (this.#options.hadContent.has(file)) {
      const fix = "If it is meant to be, leave a comment or a blank line in it.";
      throw errorAt(
        "APPCORE_FILE_EMPTY",
        { file },
        `The file is now empty, as in mid-save. ${fix}`,
      );
    }
    return text;
  }
}
