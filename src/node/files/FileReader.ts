import { statSync, type Stats } from "node:fs";
import { errorAt } from "./errorAt.js";
import { openSpecialFile } from "./openSpecialFile.js";
import { readStream, readText, unreadable } from "./readText.js";

interface PipeLimits {
  /** Ends any wait, with its reason. */
  signal(): AbortSignal;
  /** How many milliseconds a pipe may take, or undefined for no limit. */
  timeout(): number | undefined;
}

/** Reads any file as text. A pipe or a device gives its text only once, so that is kept for reloads. */
export class FileReader {
  readonly #limits: PipeLimits;
  readonly #texts = new Map<string, string>();

  constructor(limits: PipeLimits) {
    this.#limits = limits;
  }

  async read(file: string): Promise<string> {
    try {
      const stats = statSync(file);
      if (stats.isFile() || stats.isDirectory()) return readText(file, stats.size);
      if (!this.#texts.has(file)) this.#texts.set(file, await this.#readInTime(file, stats));
      return this.#texts.get(file)!;
    } catch (error) {
      throw unreadable(file, error);
    }
  }

  async #readInTime(file: string, stats: Stats): Promise<string> {
    const deadline = new AbortController();
    const signal = AbortSignal.any([this.#limits.signal(), deadline.signal]);
    const timeout = stats.isFIFO() ? this.#limits.timeout() : undefined;
    const miss = (): void => {
      const cause = `This is a pipe, and no program wrote to it and closed it within ${timeout} ms.`;
      const fix = "Start the program that feeds it, or raise lifecycle.startTimeout.";
      deadline.abort(errorAt("APPCORE_FILE_UNREADABLE", { file }, `${cause} ${fix}`));
    };
    const timer = timeout && setTimeout(miss, timeout);
    try {
      return await readStream(openSpecialFile(file, stats, signal), file);
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      clearTimeout(timer);
    }
  }
}
