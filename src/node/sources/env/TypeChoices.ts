import type { StandardSchemaV1 } from "@standard-schema/spec";
import { formatKey, type Path } from "../../../../machines/config/keys.js";
import { runSchema } from "../../../config/checkSchema.js";
import { withTableDefaults } from "../../../config/withTableDefaults.js";
import type { Slot } from "./Slot.js";
import { typeOf, type ChooseType } from "./typeText.js";

/** A schema, the table that it checks, and where that table is in the config. */
export interface Check {
  schema: StandardSchemaV1;
  input: unknown;
  path: Path;
}

/** A text that has several types, because of a union or a preprocess. */
interface Doubt {
  key: string;
  text: string;
  slot: Slot;
  types: readonly string[];
}

/** Something that a schema refused. A schema that throws has no path to give. */
interface Failure {
  path: Path;
  kind: "union" | "type" | "rule" | "threw";
}

/** The members of a union of tables fail together, so the types of its keys are tried in combination. */
const MAX_ROUNDS = 100;

/** Which type each text has, where it has several: the first that the schemas accept. */
export class TypeChoices {
  readonly #chosen = new Map<string, string>();
  /** The first type of a key that was refused only by a rule. If none is accepted, its error is the apt one. */
  readonly #nearest = new Map<string, string>();
  readonly #givenUp = new Set<string>();
  readonly #doubts = new Map<string, Doubt>();

  readonly choose: ChooseType = (types, text, slot) => {
    const doubt = { key: formatKey(slot.path), text, slot, types };
    this.#doubts.set(doubt.key, doubt);
    return this.#typeOf(doubt);
  };

  /** `apply` types the settings with `choose`, and returns what the schemas would then be given. */
  async settle(apply: () => readonly Check[]): Promise<void> {
    for (let round = 0, hasChanged = true; hasChanged && round < MAX_ROUNDS; round++) {
      this.#doubts.clear();
      const checks = apply();
      const doubts = [...this.#doubts.values()].filter(({ key }) => !this.#givenUp.has(key));
      if (!doubts.length) return;
      if (round === 0) await this.#tryPreprocesses(doubts);
      else hasChanged = await this.#tryOnce(checks, doubts);
    }
  }

  #typeOf({ key, types }: Doubt): string {
    return types.find((type) => type === this.#chosen.get(key)) ?? types[0]!;
  }

  /**
   * Runs a key's own preprocess alone, where the whole schema would not show its failure: an error
   * that it throws has no path, and a fallback or `coerce.boolean()` takes a text that it passes on.
   */
  async #tryPreprocesses(doubts: readonly Doubt[]): Promise<void> {
    for (const { key, text, slot, types } of doubts) {
      const { shape } = slot;
      if (!shape.isPreprocessed || types[0] !== "string") continue;
      const takesText = [...shape.types(), ...shape.choices().map(typeOf)].includes("string");
      const hidesFailure = shape.hasFallback || shape.parts.some(({ isCoerced }) => isCoerced);
      const hasFailed = await Promise.resolve(text)
        .then(shape.parts.find((part) => part.preprocess)?.preprocess)
        .then(
          (result) => typeof result === "string" && !takesText && hidesFailure,
          () => true,
        );
      if (hasFailed) this.#chosen.set(key, types[1]!);
    }
  }

  async #tryOnce(checks: readonly Check[], doubts: readonly Doubt[]): Promise<boolean> {
    const under = new Map<string, Doubt[]>();
    for (const doubt of doubts.toReversed()) {
      for (const key of keysUpFrom(doubt.slot.path)) {
        if (!under.get(key)?.push(doubt)) under.set(key, [doubt]);
      }
    }
    const moved = new Set<Doubt>();
    for (const check of checks.filter(({ path }) => under.has(formatKey(path)))) {
      for (const { path, kind } of await failuresOf(check)) {
        const keys = keysUpFrom(path);
        const atOrAbove = keys
          .map((key) => under.get(key)?.at(-1))
          .find((one, at) => one?.key === keys[at]);
        const all =
          ((kind === "union" || kind === "threw") && under.get(keys[0]!)) ||
          (atOrAbove ? [atOrAbove] : []);
        // A preprocess has not failed if it made a value of the right type. 31 s must not become 31 ms.
        const blamed = all.filter(
          ({ slot }) => kind !== (slot.shape.isPreprocessed ? "rule" : "threw"),
        );
        if (!blamed.length || blamed.some((doubt) => moved.has(doubt))) continue;
        for (const doubt of blamed) moved.add(doubt);
        this.#moveOn(blamed, kind);
      }
    }
    return moved.size > 0;
  }

  /** Goes on to the next combination of types, as an odometer does. */
  #moveOn(doubts: readonly Doubt[], kind: Failure["kind"]): void {
    for (const doubt of doubts) {
      const { key, types } = doubt;
      const type = this.#typeOf(doubt);
      if (kind === "rule" && !this.#nearest.has(key)) this.#nearest.set(key, type);
      const next = types[types.indexOf(type) + 1];
      this.#chosen.set(key, next ?? this.#nearest.get(key) ?? types[0]!);
      if (next) return;
    }
    for (const { key } of doubts) this.#givenUp.add(key);
  }
}

/** The key of a path, and of each table above it up to the root. */
function keysUpFrom(path: Path): string[] {
  return [...path.map((_, up) => formatKey(path.slice(0, path.length - up))), ""];
}

async function failuresOf({ schema, input, path }: Check): Promise<Failure[]> {
  try {
    const { issues = [] } = await runSchema(schema, withTableDefaults(schema, input).value);
    return issues.map((issue) => {
      const parts = Array.from(issue.path ?? [], (part) =>
        String(typeof part === "object" ? part.key : part),
      );
      return { path: [...path, ...parts], kind: kindOf(issue) };
    });
  } catch {
    return [{ path, kind: "threw" }];
  }
}

/** Zod's issues have a `code`, and Valibot's a `kind` and a `type`. */
function kindOf(issue: StandardSchemaV1.Issue): Failure["kind"] {
  const { code = "", kind, type } = issue as { code?: string; kind?: string; type?: string };
  if (code === "invalid_union" || type === "union") return "union";
  return kind === "schema" || /^invalid_(?!format|string|date)/.test(code) ? "type" : "rule";
}
