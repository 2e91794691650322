import { dirname } from "node:path";
import type { Place } from "../../../machines/AppcoreError.js";
import { formatKey } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import { isList, isTable, own } from "../../../machines/config/Table.js";
import { formatPlace } from "../../config/describeSource.js";
import { errorAt, withNote } from "../files/errorAt.js";
import type { Home } from "../files/Home.js";
import { matchPattern, tomlFilesIn } from "../files/listFiles.js";
import { realPathOf, statIfAny, unreadable } from "../files/readText.js";
import type { Document } from "./formats/Document.js";
import { parseFile } from "./formats/formats.js";
import type { LoadPass } from "./LoadPass.js";
import { reservedFor } from "./reservedKeys.js";

const MAX_FILES = 1000;

/** A file, a folder, a pattern or a missing path, with what it includes. */
interface Node {
  document?: Document;
  children: Node[];
}

export interface FileContext {
  pass: LoadPass;
  home: Home;
  /** The value of `{env}` in a path. */
  env: string;
  /** The key that lists a file's includes. */
  key: string;
}

/** Reads a file and all that it includes. Each is read once, however many files name it. */
export class Includes {
  readonly #context: FileContext;
  readonly #nodes = new Map<string, Node>();
  /** The files now being read, outermost first, as real path and as named. */
  readonly #chain = new Map<string, string>();
  #files = 1;
  #others = 0;

  constructor(context: FileContext) {
    this.#context = context;
  }

  /** The documents in the order in which they apply, starting from the main file's. */
  async ofMain(document: Document): Promise<Document[]> {
    return inOrder(await this.#follow(document, realPathOf(document.file)));
  }

  /** The same for a file, a folder or a pattern, as if the main file had included it. */
  async ofAdded(path: string, main = ""): Promise<Document[]> {
    this.#chain.set(main, main);
    return inOrder(await this.#group([path], () => ({})));
  }

  async #follow(document: Document, real: string): Promise<Node> {
    const { pass, home, env, key } = this.#context;
    const node: Node = { document, children: [] };
    pass.noteTables(document.file, document.data);
    const specs = includeSpecs(document, key);
    this.#chain.set(real, document.file);
    for (const { spec, place } of specs)
      await this.#include(node, () => home.expand(spec, dirname(document.file), env, place), place);
    this.#chain.delete(real);
    return node;
  }

  async #group(paths: readonly string[], place: () => Place): Promise<Node> {
    const node: Node = { children: [] };
    for (const path of paths) await this.#include(node, () => path, place);
    return node;
  }

  /** Adds one include to a file or folder. Finding its path can fail too, so that happens in here. */
  async #include(parent: Node, locate: () => string, place: () => Place): Promise<void> {
    try {
      const path = locate();
      const child = this.#nodes.get(path) ?? (await this.#open(path, place));
      this.#nodes.set(path, child);
      parent.children.push(child);
    } catch (error) {
      this.#context.pass.report(error);
    }
  }

  async #open(path: string, place: () => Place): Promise<Node> {
    const { pass } = this.#context;
    try {
      pass.track(path);
      const stats = statIfAny(path);
      if (stats ? !stats.isDirectory() : pass.wasRead(path) || pass.isDraft(path))
        return await this.#openFile(path, place);
      checkCount(++this.#others, place);
      // `*.toml` also matches the file that says so, which is not meant to include itself.
      const isOther = (match: string): boolean => !this.#chain.has(realPathOf(match));
      const paths = stats ? tomlFilesIn(path) : matchPattern(path).paths.filter(isOther);
      if (!stats && !paths.length) pass.noteMissing(path);
      return await this.#group(paths, place);
    } catch (cause) {
      // Where loading goes on past errors, this file is reported once however often it is named.
      this.#nodes.set(path, { children: [] });
      const error = unreadable(path, cause);
      const isAboutPath = error.file === path && !error.code.startsWith("APPCORE_INCLUDE_");
      const from = isAboutPath && formatPlace(place());
      throw from ? withNote(error, `Included from ${from}`) : error;
    }
  }

  async #openFile(file: string, place: () => Place): Promise<Node> {
    const real = realPathOf(file);
    if (this.#chain.has(real)) {
      const chain = [...this.#chain.values(), file].join(" -> ");
      const text = `These files include each other in a cycle: ${chain}. Remove one include.`;
      throw errorAt("APPCORE_INCLUDE_CYCLE", place(), text);
    }
    checkCount(++this.#files, place);
    return this.#follow(await parseFile(await this.#context.pass.read(file), file), real);
  }
}

/** Only a file's last inclusion can show in the result, so a walk from the end visits each once. */
function inOrder(root: Node): Document[] {
  const seen = new Set<Node>();
  const documents: Document[] = [];
  const walk = (node: Node): void => {
    if (seen.has(node)) return;
    seen.add(node);
    node.children.toReversed().forEach(walk);
    if (node.document) documents.push(node.document);
  };
  walk(root);
  return documents.reverse();
}

function checkCount(count: number, place: () => Place): void {
  if (count <= MAX_FILES) return;
  const text = "The configuration has more than the limit of 1,000 files. Combine some.";
  throw errorAt("APPCORE_INCLUDE_LIMIT", place(), text);
}

/** What a document includes, from `[includes] specs = [...]` or plain `includes = [...]`. */
function includeSpecs(document: Document, name: string): { spec: string; place: () => Place }[] {
  const given = own(document.data, name);
  if (given === undefined || (isTable(given) && !Object.keys(given).length)) return [];
  const path = isTable(given) ? [name, "specs"] : [name];
  const specs = readPath(document.data, path);

  const refuse = (place: Place): never => {
    const text = `Expected ${formatKey(path)} to be an array of strings, each a path to a file or folder.`;
    const fix = `Write ${path.at(-1)} = ["local.toml"]. ${reservedFor("includes", name)}`;
    throw errorAt("APPCORE_INVALID_INCLUDES", place, `${text} ${fix}`);
  };
  if (!isList(specs)) return refuse(document.placeOf(path));
  return specs.map((spec, index) => {
    const place = (): Place => document.placeOf([...path, String(index)]);
    return typeof spec === "string" && spec ? { spec, place } : refuse(place());
  });
}
