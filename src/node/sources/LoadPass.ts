import { existsSync } from "node:fs";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { Path } from "../../../machines/config/keys.js";
import { isList, isTable, type Table } from "../../../machines/config/Table.js";
import { describeSource } from "../../config/describeSource.js";
import type { Source } from "../../config/Origins.js";
import { errorAt } from "../files/errorAt.js";
import { realPathOf, statIfAny } from "../files/readText.js";
import type { MainFile } from "../files/streams.js";

/** A file that loading read or looked for. */
export interface SourceFile {
  readonly file: string;
  readonly status: "loaded" | "missing";
}

/** How one pass differs from a plain reading of the files. */
export interface PassOptions {
  mayCopyTemplate?: boolean;
  /** Is called with each path that the result depends on, before the path is looked at. */
  track?: ((path: string) => void) | undefined;
  /** Takes the errors that loading can go on past, such as a bad include. Without it they throw. */
  onError?: (error: unknown) => void;
  /**
   * For the check of a save: a text to read in place of the file at this real path, which need not
   * exist yet. `above` is checked as if the program had written it.
   */
  draft?: { file: string; text: string; above?: Table };
}

/** What one pass found, so that the next can tell what has been lost since. */
class Findings {
  /** Each file that was read, and whether it had any content. */
  readonly files = new Map<string, boolean>();
  /** The top-level tables of each config file by its path, and those of the acquirer. */
  readonly tables = new Map<string, Set<string>>();
}

/** One pass over the files. Sources read through it, and it keeps the record of what they met. */
export class LoadPass {
  readonly options: PassOptions;
  readonly sources: SourceFile[] = [];
  /** Doubts that do not stop the load. */
  readonly warnings: AppcoreError[] = [];
  /** Warnings of top-level tables that the app's schema strips, and that a later service may claim. */
  readonly unclaimedTables: AppcoreError[] = [];
  /** By key, each `"${file:PATH}"` whose file could not be read. It stays in the data as `text`. */
  readonly unread = new Map<string, { path: Path; text: string; error: AppcoreError }>();
  /** Each runs one cleanup of the acquirer ahead of the app's stop, and never rejects. */
  readonly cleanups: (() => Promise<void>)[] = [];
  /** The main file, there or not, and the template if that is read in its place. */
  main: (MainFile & { template?: string }) | undefined;
  readonly #readFile: (file: string) => Promise<string>;
  readonly #found = new Findings();
  readonly #foundBefore: Findings;
  /** A file may be back by the end of a pass that has missed it. */
  readonly #goneAtStart: ReadonlySet<string>;

  /** `lastGood` is the pass of the load that is in force. */
  constructor(
    options: PassOptions,
    readFile: (file: string) => Promise<string>,
    lastGood: LoadPass | undefined,
  ) {
    this.options = options;
    this.#readFile = readFile;
    this.#foundBefore = lastGood ? lastGood.#found : new Findings();
    this.#goneAtStart = new Set(
      [...this.#foundBefore.files.keys()].filter((file) => !existsSync(file)),
    );
  }

  track(path: string): void {
    this.options.track?.(path);
  }

  /** Whether the last good load read this file. If it is still named, it may not be skipped as missing. */
  wasRead(file: string): boolean {
    return this.#foundBefore.files.has(file);
  }

  /** Whether the last good load found any text in this file. */
  hadContent(file: string): boolean {
    return this.#foundBefore.files.get(file) ?? false;
  }

  isDraft(file: string): boolean {
    return !!this.options.draft && realPathOf(file) === this.options.draft.file;
  }

  /** Reads a file, or the stream that stands in for it, and lists it in `sources`. */
  async read(file: string, stream?: () => Promise<string>): Promise<string> {
    if (!stream) this.track(file);
    const draft = this.isDraft(file) ? this.options.draft : undefined;
    const text = draft?.text ?? (await (stream?.() ?? this.#readUnlessGone(file)));
    if (!this.#found.files.has(file)) this.sources.push(Object.freeze({ file, status: "loaded" }));
    return this.#refuseEmptied(file, text);
  }

  /** Reads a file that `sources` does not list. The caller has tracked it. */
  async readUnlisted(file: string): Promise<string> {
    return this.#refuseEmptied(file, await this.#readUnlessGone(file));
  }

  noteMissing(file: string): void {
    this.sources.push(Object.freeze({ file, status: "missing" }));
  }

  /** Notes the tables and arrays of tables. `origin` is a file, or a name that every load gives alike. */
  noteTables(origin: string, data: Table): void {
    const hasHeader = (value: unknown): boolean => isTable(isList(value) ? value[0] : value);
    const names = Object.keys(data).filter((name) => hasHeader(data[name]));
    this.#found.tables.set(origin, new Set(names));
  }

  /** Names each file, file's content and top-level table that the last good load had and this lacks. */
  losses(): string[] {
    const { files, tables } = this.#found;
    const lostFiles = [...this.#foundBefore.files.keys()].filter((file) =>
      files.has(file)
        ? this.hadContent(file) && !files.get(file)
        : this.#goneAtStart.has(file) || !existsSync(file),
    );
    const lostTables = [...tables].flatMap(([origin, names]) =>
      [...(this.#foundBefore.tables.get(origin) ?? [])]
        .filter((name) => !names.has(name))
        .map((name) => `${origin} [${name}]`),
    );
    return [...lostFiles, ...lostTables];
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
    if (isLimit || !this.options.onError) throw error;
    this.options.onError(error);
  }

  #readUnlessGone(file: string): Promise<string> {
    if (!this.wasRead(file) || statIfAny(file)) return this.#readFile(file);
    const text = "The file is gone. Put it back, or restart the app if it is to do without it.";
    throw errorAt("APPCORE_FILE_NOT_FOUND", { file }, text);
  }

  /** Editors truncate a file before they write it. Applying that moment would wipe the settings. */
  #refuseEmptied(file: string, text: string): string {
    this.#found.files.set(file, text !== "");
    if (text || !this.hadContent(file)) return text;
    const fix = "If it is meant to be, leave a comment or a blank line in it.";
    throw errorAt("APPCORE_FILE_EMPTY", { file }, `The file is now empty, as in mid-save. ${fix}`);
  }
}
