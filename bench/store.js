import assert from "node:assert/strict";
import { Appcore, persist } from "appcore";
import { logTo, observe } from "appcore/inspect";
import { z } from "zod";
import { createJSONStorage, persist as zustandPersist } from "zustand/middleware";
import { createStore } from "zustand/vanilla";
import { KEYS, tree } from "./keys.js";
import { inTurns, race } from "./race.js";
import { report } from "./report.js";

const range = (count) => Array.from({ length: count }, (_, index) => index);

/** The milliseconds of CPU time that `work` takes. A busy machine interrupts only the longer runs. */
function time(work) {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

// Each takes a size, and returns the time that the work takes.

function writeOneItem(writes) {
  const app = Appcore({ rows: range(300).map((id) => ({ id, count: 0 })) });
  return time(() => {
    for (let count = 1; count <= writes; count++) app.set("rows.7.count", count);
    let changes = 0;
    observe(app, (event) => (changes += event.type === "config"))();
    assert.ok(changes >= writes);
  });
}

function removeDefaults(keys) {
  const app = Appcore().defaults(
    "flags",
    Object.fromEntries(range(keys).map((id) => [`f${id}`, id])),
  );
  return time(() => {
    app.update((draft) => Object.keys(draft.flags).forEach((name) => delete draft.flags[name]));
    assert.deepEqual(app.get("flags"), {});
  });
}

function listSecrets(entries) {
  const quiet = () => {};
  const app = Appcore({ ...tree(), secretKeys: [] });
  logTo(app, { debug: quiet, info: quiet, warn: quiet, error: quiet });
  return time(() => {
    for (const id of range(entries)) app.update((draft) => void draft.secretKeys.push(`pin${id}`));
    assert.equal(app.get("secretKeys").length, entries);
  });
}

for (const [label, work, size] of [
  ["1,000 writes to an item, then an observer", writeOneItem, 1000],
  ["Remove 3,000 defaults in one update", removeDefaults, 3000],
  ["Push 200 secretKeys, with a logger", listSecrets, 200],
]) {
  const { large, small } = await inTurns(
    { large: () => work(size), small: () => work(size / 10) },
    { rounds: 7, warmUp: 2 },
  );
  report(label, large, ["a tenth", small], { atMost: 15 });
}

async function writeWithSchema() {
  const CALLS = 200;
  const toSchema = (value) =>
    typeof value === "object"
      ? z.object(
          Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, toSchema(inner)])),
        )
      : z.number();
  const schema = toSchema(tree());
  const app = Appcore(tree(), { schema });
  let value = 100;
  const { ours, bare } = await race({
    ours: () => range(CALLS).forEach((call) => app.set(KEYS[call % 100], ++value)),
    bare: () => range(CALLS).forEach(() => schema.parse(structuredClone(app.options))),
  });
  assert.equal(app.get(KEYS[99]), value);
  const perCall = 1e3 / CALLS;
  report("set, with a schema of 1,000 keys", ours * perCall, ["copy + parse", bare * perCall], {
    unit: "µs",
  });
}

async function savedWrite() {
  const CALLS = 2000;
  const items = new Map();
  const storage = {
    getItem: (name) => items.get(name) ?? null,
    setItem: (name, text) => items.set(name, text),
  };
  const prefs = Object.fromEntries(range(10).map((id) => [`key${id}`, id]));
  const app = Appcore()
    .use(persist({ name: "ours", keys: ["prefs"], storage }))
    .set({ prefs });
  const store = createStore(
    zustandPersist(() => ({ prefs }), {
      name: "theirs",
      storage: createJSONStorage(() => storage),
    }),
  );
  const { ours, zustand } = await race({
    ours: () => range(CALLS).forEach((key0) => app.set("prefs.key0", key0)),
    zustand: () =>
      range(CALLS).forEach((key0) =>
        store.setState((state) => ({ prefs: { ...state.prefs, key0 } })),
      ),
  });
  for (const text of items.values()) assert.ok(text.includes(`"key0":${CALLS - 1}`));
  await app.stop();
  const perCall = 1e3 / CALLS;
  report("A saved write", ours * perCall, ["zustand", zustand * perCall], { unit: "µs" });
}

await writeWithSchema();
await savedWrite();
