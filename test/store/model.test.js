import assert from "node:assert/strict";
import { Appcore, persist } from "appcore";
import { configure } from "appcore/node";
import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";

// The reference model: the rules of the manual, written the slow and obvious way.
const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const holds = (value, name) => isTable(value) || (Array.isArray(value) && /^\d$/.test(name));
const read = (root, path) =>
  path.reduce((value, name) => (holds(value, name) ? value[name] : undefined), root);
const isUnder = (outer, inner) => outer.every((name, index) => name === inner[index]);
const plain = (value) => JSON.parse(JSON.stringify(value));

function combine(kind, old, value) {
  if (kind === "reset") return value;
  if (!isTable(old) || !isTable(value))
    return kind === "defaults" && old !== undefined ? old : value;
  const merged = Object.keys(value).map((name) => [name, combine(kind, old[name], value[name])]);
  return { ...old, ...Object.fromEntries(merged) };
}

function write(kind, old, [name, ...rest], value) {
  if (name === undefined) return kind === "unset" ? undefined : combine(kind, old, value);
  if (kind === "unset" && read(old, [name, ...rest]) === undefined) return old;
  if (!holds(old, name) && kind === "defaults" && old !== undefined) return old;
  const copy = holds(old, name) ? Object.assign(isTable(old) ? {} : [], old) : {};
  copy[name] = write(kind, copy[name], rest, value);
  return copy;
}

/** Each value that is no table, with its path. */
function leaves(value, path = []) {
  if (!isTable(value)) return value === undefined ? [] : [[path, value]];
  return Object.entries(value).flatMap(([name, inner]) => leaves(inner, [...path, name]));
}

class Model {
  defaults = {};
  layers = new Map();
  /** The values that the program wrote and has not replaced. */
  written = [];
  /** Where the program's calls may hide the lower layers. */
  touched = [];

  constructor(first, file) {
    Object.assign(this, { first, file });
  }

  get beneath() {
    const tables = [this.first, this.file, ...this.layers.values()];
    return tables.reduce((under, over) => combine("set", under, over), this.defaults);
  }

  note(kind, before, path, value) {
    if (kind === "defaults") this.defaults = write(kind, this.defaults, path, value);
    if (kind === "unset" && read(before, path) === undefined) return;
    // A write under something that is no table, in the config or beneath it, takes that place whole.
    const isOther = (root, depth) =>
      !isTable(read(root, path.slice(0, depth)) ?? {}) || read(root, path.slice(0, depth)) === null;
    const depth = path.findIndex((_, at) => isOther(before, at) || isOther(this.beneath, at));
    this.touched.push(depth < 0 ? path : path.slice(0, depth));
    const given = kind === "defaults" ? [] : leaves(value, path);
    const isMerged = kind === "defaults" || (kind === "set" && isTable(value));
    const places = isMerged ? given.map(([at]) => at) : [path];
    const after = write(kind, before, path, value);
    this.written = this.written
      .filter(([at]) => !places.some((place) => isUnder(place, at) || isUnder(at, place)))
      .filter(([at, old]) => JSON.stringify(read(after, at)) === JSON.stringify(old))
      .concat(given);
  }

  revert(path) {
    this.written = this.written.filter(([at]) => !isUnder(path, at) && !isUnder(at, path));
    if (path.length < 2) this.touched = this.touched.filter((at) => !isUnder(path, at));
  }
}

const name = fc.constantFrom("a", "b", "0", "1");
const { value, table } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(0, 1, "s", false, null),
    fc.array(tie("value"), { maxLength: 2 }),
    tie("table"),
  ),
  table: fc.dictionary(name, tie("value"), { maxKeys: 3, noNullPrototype: true }),
}));
const step = fc.record({
  kind: fc.constantFrom(
    "set",
    "set",
    "reset",
    "defaults",
    "unset",
    "update",
    "revert",
    "revertAll",
    "layer",
    "removeLayer",
    "file",
  ),
  path: fc.array(name, { minLength: 1, maxLength: 3 }),
  value,
  table,
  from: fc.constantFrom("the program", "the program", "a watcher", "a subscriber"),
});

/** Makes a call from a place where the store is in the middle of another change. */
function callFrom(app, place, call) {
  if (place === "the program") return call();
  const once = () => (remove(), call());
  const remove =
    place === "a watcher" ? app.watch("poke", once) : app.actor.subscribe(once).unsubscribe;
  app.set("poke", 1).revert("poke");
}

/** Returns the whole config that the step must give, if the model knows all of it. */
async function takeStep(app, model, { kind, path, value, table, from }) {
  const before = app.options;
  if (kind === "file") {
    model.file = table;
    await app.reload();
  } else if (kind === "layer" || kind === "removeLayer") {
    if (kind === "layer") model.layers.set(path[0], table);
    else model.layers.delete(path[0]);
    callFrom(app, from, () => app.setLayer(path[0], model.layers.get(path[0])));
  } else if (kind.startsWith("revert")) {
    model.revert(kind === "revert" ? path : []);
    callFrom(app, from, () => (kind === "revert" ? app.revert(path) : app.revert()));
  } else if (kind === "update") {
    model.touched.push([path[0]]);
    model.written = model.written.filter(([at]) => at[0] !== path[0]);
    callFrom(app, from, () =>
      app.update((draft) => void (draft[path[0]] = structuredClone(value))),
    );
    return { ...before, [path[0]]: value };
  } else {
    model.note(kind, before, path, kind === "unset" ? undefined : value);
    callFrom(app, from, () => app[kind](path, ...(kind === "unset" ? [] : [value])));
    return write(kind, before, path, value);
  }
  return model.touched.length ? undefined : model.beneath;
}

function expectToAgree(app, model) {
  const config = plain(app.options);
  for (const [path, value] of model.written) {
    expect([path, read(config, path), app.explain(path).source]).toEqual([
      path,
      value,
      { kind: "runtime" },
    ]);
  }

  const isUntouched = (path) => !model.touched.some((at) => isUnder(at, path) || isUnder(path, at));
  const untouched = (root) => leaves(root).filter(([path]) => isUntouched(path));
  expect(Object.fromEntries(untouched(config))).toEqual(
    Object.fromEntries(untouched(model.beneath)),
  );
  for (const [path] of leaves(config)) expect(app.explain(path).source).toBeDefined();
  for (const [path, value] of untouched(config)) {
    const { kind, name } = app.explain(path).source;
    const layers = {
      default: model.defaults,
      runtime: model.first,
      file: model.file,
      layer: model.layers.get(name),
    };
    expect(read(layers[kind], path)).toEqual(value);
  }
  expect(app.actor.getSnapshot().context.config).toBe(app.options);
}

test.each([
  ["without a schema", undefined],
  ["with a schema", z.looseObject({})],
])("%s, random writes, layers, reverts and reloads agree with a plain model", async (_, schema) => {
  const steps = fc.array(step, { maxLength: 20, size: "max" });
  const property = fc.asyncProperty(table, table, steps, async (first, file, steps) => {
    const model = new Model(first, file);
    const app = Appcore(first, { schema }).use(
      configure({ acquirer: () => model.file, environment: {} }),
    );
    await app.reached("running");
    for (const one of steps) {
      const whole = await takeStep(app, model, one);
      if (whole) assert.deepEqual(plain(app.options), plain(whole));
      expectToAgree(app, model);
      const { options } = app;
      expect(await app.reload()).toBe(true);
      expect(app.options).toBe(options);
    }
    await app.stop();
  });
  await fc.assert(property, { seed: 26, numRuns: 150 });
});

test("without a loader, each change gives what merging the layers afresh gives", () => {
  const steps = fc.array(
    step.filter(({ kind }) => /^(set|reset|defaults|unset|revert)$/.test(kind)),
    { maxLength: 6 },
  );
  const property = fc.property(table, steps, steps, (first, offers, steps) => {
    const app = Appcore(first);
    const defaults = offers.map((one) => ({ ...one, kind: "defaults" }));
    for (const { kind, path, value } of [...defaults, ...steps]) {
      const before = app.options;
      const { options } = app[kind](path, ...(/^(unset|revert)$/.test(kind) ? [] : [value]));
      if (kind !== "revert")
        assert.deepEqual(plain(options), plain(write(kind, before, path, value)));
      expect(app.setLayer("absent", undefined).options).toBe(options);
    }
  });
  fc.assert(property, { seed: 31, numRuns: 500 });
});

test("a change that nothing can refuse gives what a checked one gives", () => {
  const unrelated = { name: "none", keys: ["none"], storage: { getItem() {}, setItem() {} } };
  const steps = fc.array(
    step.filter(({ kind }) => /^(set|reset|defaults|unset|revert|update|layer)$/.test(kind)),
    { maxLength: 6 },
  );
  const property = fc.property(table, steps, (first, steps) => {
    const apps = [Appcore(first), Appcore(first).use(persist(unrelated))];
    for (const { kind, path, value, table } of steps) {
      const [unchecked, checked] = apps.map((app) => {
        if (kind === "update") app.update((draft) => void (draft[path[0]] = plain(value)));
        else if (kind === "layer") app.setLayer("remote", table);
        else app[kind](path, ...(/^(unset|revert)$/.test(kind) ? [] : [value]));
        return plain([app.options, app.explain(path)]);
      });
      expect(unchecked).toEqual(checked);
    }
    for (const app of apps) app.actor.stop();
  });
  fc.assert(property, { seed: 31, numRuns: 200 });
});
