import { Appcore } from "appcore";
import fc from "fast-check";
import { expect, test, vi } from "vitest";

test("arrays replace, and a number indexes only an array that is there", () => {
  const app = Appcore().set("list", [1]).set("list", [2]).set("ports.8080", "x");
  expect(app.options).toStrictEqual({ list: [2], ports: { 8080: "x" } });
  expect(app.set("list.1", { a: 1 }).set(["list", 1, "b"], 2).get("list")).toEqual([
    2,
    { a: 1, b: 2 },
  ]);
  expect(app.set("list.name", 1).get("list")).toEqual({ name: 1 });
});

test("a part with dots goes in quotes, or in an array of parts", () => {
  const app = Appcore().set('hosts."a.example".port', 1);
  expect(app.options).toEqual({ hosts: { "a.example": { port: 1 } } });
  expect([app.get(["hosts", "a.example", "port"]), app.get("hosts.'a.example'.port")]).toEqual([
    1, 1,
  ]);
});

test("only own properties are read", () => {
  const app = Appcore({ a: {} });
  for (const key of ["constructor", "a.toString", "a.constructor.prototype"])
    expect(app.get(key)).toBeUndefined();
  expect(app.set("constructor.prototype.x", 1).get("constructor")).toEqual({ prototype: { x: 1 } });
  expect({}.x).toBeUndefined();
});

test("plain data is copied in and comes out frozen, with its identity kept until it changes", () => {
  const given = { db: { hosts: ["a"] }, log: { level: 1 } };
  const app = Appcore(given);
  const [db, whole] = [app.get("db"), app.get()];
  given.db.hosts.push("b");
  expect([Object.isFrozen(given.db), Object.isFrozen(db.hosts), db.hosts]).toEqual([
    false,
    true,
    ["a"],
  ]);
  expect(
    app
      .set(undefined)
      .defaults(undefined)
      .set("db", { hosts: ["a"] })
      .get(),
  ).toBe(whole);
  expect(app.set("log.level", 2).get("db")).toBe(db);
  expect([app.get(), app.options, app.get("log")].every(Object.isFrozen)).toBe(true);
});

test("anything else is kept by reference and never frozen, through update too", () => {
  class Pool {
    settings = { size: 1 };
  }
  const things = {
    date: new Date(),
    map: new Map([[1, {}]]),
    bytes: Buffer.from("a"),
    pool: new Pool(),
    call() {},
  };
  const app = Appcore({ things }).update(
    (draft) => void (draft.things.size = draft.things.map.size),
  );
  for (const [name, thing] of Object.entries(things)) {
    expect(app.get(["things", name])).toBe(thing);
    expect(Object.isFrozen(thing)).toBe(false);
  }
  app.set("things.pool.settings.size", 2);
  expect(things.pool.settings).toEqual({ size: 1 });
});

test("update is one change, and leaves the caller's objects alone", () => {
  const app = Appcore({ db: { host: "a", port: 1 } });
  const watcher = vi.fn();
  app.watch("db", watcher);
  const pool = { size: 5 };
  app.update((draft) => {
    draft.db.host = "b";
    delete draft.db.port;
    return (draft.db.pool = pool);
  });
  expect(watcher.mock.calls).toEqual([
    [
      { host: "b", pool },
      { host: "a", port: 1 },
    ],
  ]);
  expect([Object.isFrozen(pool), Object.isFrozen(app.get("db.pool"))]).toEqual([false, true]);
  expect(app.update((draft) => ({ old: draft.db.host })).options).toEqual({ old: "b" });
});

test("a recipe that throws changes nothing, and its error reaches the caller", () => {
  const app = Appcore({ a: 1 });
  const recipe = (draft) => {
    draft.a = 2;
    throw new RangeError("mine");
  };
  expect(() => app.update(recipe)).toThrow("mine");
  expect([app.options, app.errors]).toEqual([{ a: 1 }, []]);
});

test("watch hears changes at or under its key, until it is removed", () => {
  const app = Appcore({ db: { port: 1 } });
  const seen = [];
  const remove = app.watch("db.port", (...args) => seen.push(args));
  app
    .set("db.port", 1)
    .set("db.host", "a")
    .set({ db: { port: 2 } })
    .unset("db");
  remove();
  app.set("db.port", 3);
  expect(seen).toEqual([
    [2, 1],
    [undefined, 2],
  ]);
});

// The reference model: the rules of the manual, written the slow and obvious way.
const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const get = (holder, name) => (Object.hasOwn(holder, name) ? holder[name] : undefined);

function combine(kind, old, value) {
  if (kind === "reset") return value;
  if (!isTable(old) || !isTable(value))
    return kind === "defaults" && old !== undefined ? old : value;
  const merged = Object.keys(value).map((name) => [
    name,
    combine(kind, get(old, name), value[name]),
  ]);
  return { ...old, ...Object.fromEntries(merged) };
}

function write(kind, old, [name, ...rest], value) {
  if (name === undefined) return kind === "unset" ? undefined : combine(kind, old, value);
  const holds = isTable(old) || (Array.isArray(old) && /^\d$/.test(name));
  if (kind === "unset" && (!holds || get(old, name) === undefined)) return old;
  if (!holds && kind === "defaults" && old !== undefined) return old;
  const copy = holds ? Object.assign(isTable(old) ? {} : [], old) : {};
  copy[name] = write(kind, get(copy, name), rest, value);
  return copy;
}

test("random writes agree with a plain model, and never change an earlier result", () => {
  const name = fc.constantFrom("a", "b", "0", "1", "x.y", "constructor", "");
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(0, 1, "s", false, null),
      fc.array(tie("value"), { maxLength: 2 }),
      fc.dictionary(name, tie("value"), { maxKeys: 3, noNullPrototype: true }),
    ),
  }));
  const step = fc.tuple(
    fc.constantFrom("set", "reset", "defaults", "unset"),
    fc.array(name, { minLength: 1, maxLength: 3 }),
    value,
  );
  const property = fc.property(fc.array(step, { maxLength: 25 }), (steps) => {
    const app = Appcore();
    let model = {};
    const history = [];
    for (const [kind, path, value] of steps) {
      app[kind](path.map((part) => JSON.stringify(part)).join("."), value);
      model = write(kind, model, path, value);
      history.push([app.options, JSON.stringify(model)]);
    }
    for (const [options, json] of history)
      expect(JSON.parse(JSON.stringify(options))).toEqual(JSON.parse(json));
  });
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

test("a recipe that assigns a table to its own place does not become the whole config", () => {
  const app = Appcore({ a: 1, db: { port: 1 } });
  const [before, db] = [app.options, app.get("db")];
  expect(app.update((draft) => (draft.db = db)).options).toBe(before);
  expect(app.set("a", 2).update(() => before).options).toEqual(before);
});
