import type { Change } from "../../machines/config/diff.js";
import type { Path } from "../../machines/config/keys.js";
import { nest } from "../../machines/config/paths.js";
import type { Table } from "../../machines/config/Table.js";
import { Masker } from "./Masker.js";

/** Where an app's secrets may be. */
export interface SecretSources {
  /** The config, and every layer that lies beneath it or that a failed load put together. */
  layers(): readonly { data: Table; isSecret?: boolean }[];
  /** The changes that the history still has. */
  history(): readonly Change[];
}

/** The secrets of one app, and of the apps around it, since values and errors travel between them. */
export class AppSecrets {
  readonly #sources: SecretSources;
  readonly #kept = new Set<{ path: Path; value: unknown }>();
  // These two are not private: a relative may come from the ESM or the CommonJS copy.
  readonly children = new Set<AppSecrets>();
  parent: AppSecrets | undefined;

  constructor(sources: SecretSources) {
    this.#sources = sources;
  }

  /** A masker that knows every secret by now. Ask again after the config may have changed. */
  get masker(): Masker {
    return this.teachFamily(new Masker());
  }

  /** Called for every write, so it must be cheap. */
  noteChanges(_changes: readonly Change[]): void {}

  /** The layers have changed, whether or not the config has. */
  noteLayers(): void {}

  mountIn(parent: AppSecrets): void {
    this.parent = parent;
    parent.children.add(this);
  }

  /** Keeps the secrets in a value masked, however long ago it was replaced. Returns the remover. */
  keep(path: Path, value: unknown): () => void {
    const kept = { path, value };
    this.#kept.add(kept);
    return () => void this.#kept.delete(kept);
  }

  teachFamily(masker: Masker): Masker {
    // oxlint-disable-next-line typescript/no-this-alias -- the walk up begins here
    let root: AppSecrets = this;
    while (root.parent) root = root.parent;
    const family = new Set([root]);
    for (const member of family) {
      member.teach(member === this ? masker : new Masker(masker.secrets));
      for (const child of member.children) family.add(child);
    }
    return masker;
  }

  teach(masker: Masker): void {
    const changes = this.#sources.history();
    for (const { path, before } of changes) masker.listed.add(nest(path, before));
    masker.adopt(this.#sources.layers().map(({ data }) => data));
    for (const { path, before, after } of changes) masker.learn(before, path).learn(after, path);
    for (const { path, value } of this.#kept) masker.learn(value, path);
  }
}
