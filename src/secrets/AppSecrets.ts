import { diff, type Change } from "../../machines/config/diff.js";
import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";
import { NAME_FIELDS } from "./isSecretSetting.js";
import { KnownSecrets } from "./KnownSecrets.js";
import { ListedSecrets, type SecretLayer } from "./ListedSecrets.js";
import { mapLeaves } from "./mapLeaves.js";
import { Masker } from "./Masker.js";

/** Where an app's secrets may be. */
export interface SecretSources {
  config: () => Table;
  /** The config, and every layer that lies beneath it or that a failed load put together. */
  layers(): readonly SecretLayer[];
  /** The changes that the history still has. */
  history(): readonly Change[];
  /** The errors and other free texts that the app still has. */
  quotes(): readonly unknown[];
}

/** If this many writes go by and nothing is shown, it is cheaper to learn everything afresh. */
const MAX_UNLEARNED = 1000;

/** The secrets of one app. It learns nothing until one may be quoted or shown, and then only what is new. */
export class AppSecrets {
  /** Public, because a relative may come from the other copy of appcore, ESM or CommonJS. */
  family = new SecretFamily(this);
  /** The latest value of each key that a secret layer has ever set. Such a key stays secret. */
  fromSecretLayers = EMPTY;
  readonly #sources: SecretSources;
  readonly #listed = new ListedSecrets();
  readonly #kept = new Set<Change>();
  /** Undefined while everything is still to be learned. */
  #masker: Masker | undefined;
  #unlearned: (readonly Change[])[] = [];
  #hasNewLayers = true;
  #learnedLayers = new WeakSet<Table>();

  constructor(sources: SecretSources) {
    this.#sources = sources;
  }

  /** A masker that knows every secret by now. Ask again after the config may have changed. */
  get masker(): Masker {
    this.family.catchUp();
    return this.#masker!;
  }

  /** Called for every write, so it must be cheap. */
  noteChanges(changes: readonly Change[]): void {
    if (!this.#masker) return;
    this.family.behind.add(this);
    if (this.#unlearned.push(changes) > MAX_UNLEARNED) this.forget();
  }

  /** The app keeps an error or a label, which may quote a secret for longer than the history has it. */
  noteQuote(): void {
    this.masker.learnUnwritten();
  }

  /** The layers have changed, whether or not the config has. */
  noteLayers(): void {
    // This cannot wait: the history keeps the values of a layer that is gone, but not its flag.
    const layers = this.#sources.layers();
    const secret = layers.map(({ data, isSecret, secretPart = EMPTY }) =>
      isSecret ? data : secretPart,
    );
    this.fromSecretLayers = merge(this.fromSecretLayers, secret);
    this.#hasNewLayers = true;
    this.family.behind.add(this);
  }

  mountIn(parent: AppSecrets): void {
    parent.family.absorb(this.family);
  }

  /** Lets the family forget this app. It learns its secrets first, since its errors may have travelled. */
  unmount(): void {
    this.family.catchUp();
    this.family.members.delete(this);
  }

  /** Keeps the secrets in a value masked, however long ago it was replaced. Returns the remover. */
  keep(path: Path, value: unknown): () => void {
    const kept = { path, before: undefined, after: value };
    this.#kept.add(kept);
    this.noteChanges([kept]);
    return () => void this.#kept.delete(kept);
  }

  /** For the family: makes the next masker learn everything afresh. */
  forget(): void {
    this.#masker = undefined;
    this.#unlearned = [];
    this.#hasNewLayers = true;
    this.#learnedLayers = new WeakSet();
    this.family.behind.add(this);
  }

  /** For the family: teaches `next` those of the `known` secrets that the app still quotes. */
  passOnQuoted(known: KnownSecrets, next: KnownSecrets): void {
    if (!known.size) return;
    const passOn = (text: unknown): string => (known.passOn(String(text), next), "");
    for (const quote of new Set(this.#sources.quotes()))
      mapLeaves(quote, [], ({ value }) => passOn(value), passOn);
  }

  /** For the family: learns what is new since the last time. */
  catchUp(): void {
    const isFresh = !this.#masker;
    const config = this.#sources.config();
    const layers = this.#takeNewLayers();
    const changes = (isFresh ? this.#pastChanges() : this.#unlearned.splice(0).flat()).flatMap(
      ({ path, before, after }) => diff(before, after, path),
    );
    const listed = this.#listed;
    const masker = (this.#masker ??= new Masker(this.family.known, listed, this.#sources.config));

    // One layer may list a key that another sets, so all lists are read first.
    const count = listed.paths.length;
    for (const layer of layers) listed.addLayer(layer);
    for (const { path, before, after } of changes)
      for (const value of [before, after]) listed.addSetting(path, value);
    if (!isFresh && listed.paths.length > count)
      this.#learnAgain(listed.paths.slice(count), masker);

    if (isFresh) masker.learn(config);
    for (const { data } of layers) masker.learn(data, [], config);
    for (const { path, before, after } of changes.filter(holdsValues)) {
      masker.learn(before, path);
      masker.learn(after, path, isFresh ? readPath(config, path) : undefined);
      // A record's new name may make its value secret.
      if (NAME_FIELDS.includes(path.at(-1)!)) {
        const record = path.slice(0, -1);
        masker.learn({ name: after, value: readPath(config, [...record, "value"]) }, record);
      }
    }
  }

  /** Values that were learned as harmless are secret now. */
  #learnAgain(newKeys: readonly Path[], masker: Masker): void {
    const keys = new ListedSecrets(newKeys);
    for (const { data } of this.#sources.layers()) masker.learnListed(keys, data);
    for (const { path, before, after } of this.#pastChanges().filter(holdsValues)) {
      masker.learnListed(keys, before, path);
      masker.learnListed(keys, after, path);
    }
  }

  #pastChanges(): Change[] {
    return [...this.#sources.history(), ...this.#kept];
  }

  #takeNewLayers(): SecretLayer[] {
    if (!this.#hasNewLayers) return [];
    this.#hasNewLayers = false;
    const layers = [{ data: this.fromSecretLayers, isSecret: true }, ...this.#sources.layers()];
    return layers.filter(
      ({ data }) => !this.#learnedLayers.has(data) && this.#learnedLayers.add(data),
    );
  }
}

/** `secretKeys` holds only names, and each entry that is added to it is a change of the whole list. */
function holdsValues({ path }: Change): boolean {
  return path[0] !== "secretKeys";
}

/** How many secrets may pile up, as from a token that rotates, before old ones are forgotten. */
const SLACK = 10_000;

/** Apps that are mounted in one another. They share their secrets, since values and errors travel. */
class SecretFamily {
  known = new KnownSecrets();
  readonly members = new Set<AppSecrets>();
  /** The members that have something to learn. */
  readonly behind = new Set<AppSecrets>();
  #limit = 0;

  constructor(first: AppSecrets) {
    this.members.add(first);
    this.behind.add(first);
  }

  absorb(other: SecretFamily): void {
    for (const member of other.members) {
      this.members.add(member);
      member.passOnQuoted(other.known, this.known);
      member.family = this;
      member.forget();
    }
  }

  /** Brings `known` up to date. It costs nothing if no member has changed. */
  catchUp(): void {
    const startsAfresh = this.known.size >= this.#limit;
    if (startsAfresh) {
      const next = new KnownSecrets();
      for (const member of this.members) {
        member.passOnQuoted(this.known, next);
        member.forget();
      }
      this.known = next;
    }
    for (const member of this.behind) {
      member.catchUp();
      this.behind.delete(member);
    }
    if (startsAfresh) this.#limit = 2 * this.known.size + SLACK;
  }
}
