import { existsSync } from "node:fs";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { Path } from "../../../machines/config/keys.js";
import { isList, isTable, own, type Table } from "../../../machines/config/Table.js";
import { describeSource } from "../../config/describeSource.js";
import type { Source } from "../../config/Origins.js";
import { errorAt } from "../files/errorAt.js";
import type { FileReader } from "../files/FileReader.js";
import { realPathOf } from "../files/readText.js";

/** A file that loading read or looked for. */
export interface SourceFile {
  readonly file: string;
  readonly status: "loaded" | "missing";
}

/** What one pass found, so that the next can tell what has been lost since. */
class Findings {
  /** Each file that was read, and whether it had any content. */
  readonly files = new Map<string, boolean>();
  /** The data of each config file by its path, and that of the acquirer. */
  readonly data = new Map<string, Table>();
}

/** A `"${file:PATH}"` whose file could not be read. It stays in the data as it was written. */
export interface UnreadReference {
  path: Path;
  text: string;
  error: AppcoreError;
}

/** A text to read in place of a file, which need not exist yet. */
export interface Draft {
  /** The file's real path. */
  readonly file: string;
  readonly text: string;
  /** Is set once a load has come to that file. `hadContent` is about the last good load. */
  use?: { hadContent: boolean };
}

export interface ReadingOptions {
  fileReader: FileReader;
  /** The pass of the last good load. */
  previous: Reading | undefined;
  /** Called with each path that the result depends on, before the path is looked at. */
  track: (path: string) => void;
  /** Takes the errors that loading can go on past, such as a bad include. Without it they throw. */
  onError: ((error: unknown) => void) | undefined;
  draft?: Draft | undefined;
  /** Takes the acquirer's cleanups, in place of the app. */
  defer?: ((cleanup: unknown) => void) | undefined;
}

/** One pass over the files. Sources read through it, and it keeps the record of what they met. */
export class Reading {
  /** Doubts that do not stop the load. */
  readonly warnings: AppcoreError[] = [];
  /** Warnings of top-level tables that the app's schema strips, and that a later service may claim. */
  readonly unclaimedTables: AppcoreError[] = [];
  /** By key. One fails the load only if no later layer replaces it, and its service is not off. */
  readonly unread = new Map<string, UnreadReference>();
  readonly track: (path: string) => void;
  readonly defer: ReadingOptions["defer"];
  /** The main file, there or not, and the template if that is read in its place. */
  main: { file: string; stream?: unknown; template?: string } | undefined;
  readonly #draft: ReadingOptions["draft"];
  #cwd: string | undefined;
  readonly #fileReader: FileReader;
  readonly #onError: ReadingOptions["onError"];
  readonly #sources: SourceFile[] = [];
  readonly #found = new Findings();
  readonly #foundBefore: Findings;
  /** A file may be back by the end of a pass that has missed it. */
  readonly #goneAtStart: ReadonlySet<string>;

  constructor({ fileReader, previous, track, onError, draft, defer }: ReadingOptions) {
    this.defer = defer;
    this.main = previous?.main;
    this.#draft = draft;
    this.#cwd = previous && previous.#cwd;
    this.track = track;
    this.#fileReader = fileReader;
    this.#onError = onError;
    this.#foundBefore = previous ? previous.#found : new Findings();
    this.#goneAtStart = new Set(
      [...this.#foundBefore.files.keys()].filter((file) => !existsSync(file)),
    );
  }

  get sources(): readonly SourceFile[] {
    return Object.freeze([...this.#sources]);
  }

  /** The working directory of the first load, so that `process.chdir` swaps no file in a reload. */
  get cwd(): string {
    return (this.#cwd ??= process.cwd());
  }

  /** Whether the last good load read this file. */
  wasRead(file: string): boolean {
    return this.#foundBefore.files.has(file);
  }

  isDraft(file: string): boolean {
    return this.#draft !== undefined && realPathOf(file) === this.#draft.file;
  }

  /** Reads a file, or the stream that stands in for it, and lists it in `sources`. */
  async read(file: string, stream?: () => Promise<string>): Promise<string> {
    if (!stream) this.track(file);
    const draft = this.isDraft(file) ? this.#draft : undefined;
    if (draft) draft.use = { hadContent: this.#foundBefore.files.get(file) ?? false };
    const text = draft?.text ?? (await (stream?.() ?? this.#fileReader.read(file)));
    if (!this.#found.files.has(file)) this.#sources.push(Object.freeze({ file, status: "loaded" }));
    return this.#refuseEmptied(file, text);
  }

  /** Reads a file that `sources` does not list. The caller has tracked it. */
  async readUnlisted(file: string): Promise<string> {
    return this.#refuseEmptied(file, await this.#fileReader.read(file));
  }

  noteMissing(file: string): void {
    this.#sources.push(Object.freeze({ file, status: "missing" }));
  }

  /** `origin` is the path of a file, or another name that stays the same from load to load. */
  noteData(origin: string, data: Table): void {
    this.#found.data.set(origin, data);
  }

  /** Names each file, file's content and top-level table that the last good load had and this lacks. */
  losses(): string[] {
    const { files, data } = this.#found;
    const lostFiles = [...this.#foundBefore.files].filter(([file, hadContent]) =>
      files.has(file)
        ? hadContent && !files.get(file)
        : this.#goneAtStart.has(file) || !existsSync(file),
    );
    const lostTables = [...this.#foundBefore.data].flatMap(([origin, before]) =>
      tablesOf(before)
        .filter((name) => own(data.get(origin) ?? before, name) === undefined)
        .map((name) => `${origin} [${name}]`),
    );
    return [...lostFiles.map(([file]) => file), ...lostTables];
  }

  /** Notes a setting that loads, but probably does not do what was meant. It must quote no value. */
  suspect(source: Source | undefined, key: string, text: string, list = this.warnings): void {
    const { file, line } = source ?? {};
    const message = `${key}${source ? ` (${describeSource(source)})` : ""}: ${text}`;
    list.push(new AppcoreError("APPCORE_SUSPECT_SETTING", message, { key, file, line }));
  }

  /** Throws, unless errors are being gathered. Loading never goes on past a limit. */
  report(error: unknown): void {
    const isLimit = error instanceof AppcoreError && error.code === "APPCORE_INCLUDE_LIMIT";
    if (isLimit || !this.#onError) throw error;
    this.#onError(error);
  }

  /** Editors truncate a file before they write it. Applying that moment would wipe the settings. */
  #refuseEmptied(file: string, text: string): string {
    this.#found.files.set(file, text !== "");
    if (!text && this.#foundBefore.files.get(file)) {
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

/** The keys that TOML writes under a header of their own: tables, and arrays of tables. */
function tablesOf(data: Table): string[] {
  return Object.keys(data).filter((name) =>
    isTable(isList(data[name]) ? data[name][0] : data[name]),
  );
}
