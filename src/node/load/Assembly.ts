import { AppcoreError, type Problem } from "../../../machines/AppcoreError.js";
import { diff } from "../../../machines/config/diff.js";
import { formatKey, isIndex, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { nest, readPath } from "../../../machines/config/paths.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import { Masker } from "../../secrets/Masker.js";
import { offers, plainLayer, type Layer, type Source } from "../../config/Origins.js";
import { formatPlace } from "../files/errorAt.js";

/** A config being put together: its layers so far, their result, and what is wrong with it. */
export class Assembly {
  config = EMPTY;
  /** What a schema made of `config`. */
  validated: Table | undefined;
  readonly layers: Layer[] = [];
  readonly #complaints: { key: string; message: string; source: Source | undefined }[] = [];

  get result(): Table {
    return this.validated ?? this.config;
  }

  /** Merges `data`, which `layers` account for. */
  lay(data: Table, layers: readonly Layer[]): void {
    this.config = Object.keys(this.config).length ? merge(this.config, [data]) : data;
    this.layers.push(...layers);
  }

  /** Moves on to `config`, to which `source` contributed `data`. */
  add(config: Table, data: Table, source: Source): void {
    this.config = config;
    this.layers.push(plainLayer(data, source));
  }

  /** Where the value at a path came from or, if there is none, the nearest table above it. */
  sourceOf(path: Path): Source | undefined {
    for (let depth = path.length; depth > 0; depth--) {
      const above = path.slice(0, depth);
      // A layer may have had a value that a later one took away.
      if (readPath(this.config, above) === undefined) continue;
      const sources = offers(this.layers, above).map(({ source }) => source);
      // A key that a table lacks belongs in its file, whichever variable last set a neighbour.
      const isLacking = depth < path.length && !above.some(isIndex);
      return sources.find(({ kind }) => isLacking && kind === "file") ?? sources[0];
    }
    return undefined;
  }

  complain(path: Path, message: string, source = this.sourceOf(path)): void {
    this.#complaints.push({ key: formatKey(path), message, source });
  }

  /** The keys that have a complaint already. */
  faulted(): Set<string> {
    return new Set(this.#complaints.map(({ key }) => key));
  }

  /** Throws one error that lists every complaint. Validators quote values, so it is masked. */
  check(): void {
    if (!this.#complaints.length) return;
    const masker = new Masker().adopt([this.config, ...this.layers.map(({ data }) => data)]);

    const lines: string[] = [];
    const problems = this.#complaints.map(({ key, message, source }): Problem => {
      const { kind: _, ...place } = source ?? {};
      const problem = { key: masker.key(key), message: masker.text(message), ...place };
      const where = source ? ` (${describeSource(source)})` : "";
      lines.push(`\n  - ${problem.key || "(top level)"}${where}: ${problem.message}`);
      return problem;
    });
    const count = problems.length === 1 ? "a problem" : `${problems.length} problems`;
    const { file, line } = problems[0]!;
    const message = `The configuration has ${count}:${lines.join("")}`;
    throw new AppcoreError("APPCORE_INVALID_CONFIG", message, { problems, file, line });
  }
}

/** A source in a few words: `file:line`, a variable's name, or its kind. */
export function describeSource(source: Source): string {
  const { kind, name } = source;
  const place = formatPlace(source);
  if (kind === "file") return place || name!;
  const what = name ? `${kind === "env" ? "variable" : kind} ${name}` : kind;
  return place ? `${what}, ${place}` : what;
}

/** The parts of `after` that differ from `before`. */
export function changedParts(before: Table, after: Table): Table {
  const changes = diff(before, after).filter((change) => change.after !== undefined);
  return merge(
    EMPTY,
    changes.map((change) => nest(change.path, change.after) as Table),
  );
}
