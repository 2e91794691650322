import { Appcore } from "appcore";
import { observe } from "appcore/inspect";
import { expect, test } from "vitest";
import { bundle } from "../support/pages.js";

/** The changes that a late observer is told of, after the first config. */
function changesOf(app) {
  const changes = [];
  observe(app, (event) => event.type === "config" && changes.push(event.changes))();
  return changes.slice(1).flat();
}

test("a change to one item of an array is told without the other items", () => {
  const app = Appcore({ rows: [{ count: 0 }, { count: 0, password: "sesame-1" }] });
  app.set("rows.0.count", 1).update((draft) => void (draft.rows[1].password = "sesame-2"));
  expect(changesOf(app)).toEqual([
    { path: ["rows", "0", "count"], before: 0, after: 1 },
    { path: ["rows", "1", "password"], before: "********", after: "********" },
  ]);
});

test.each([
  [{ list: ["--token", "sesame-1"] }, "list.1", "sesame-2"],
  [{ list: [{ name: "DB_PASSWORD", value: "sesame-1" }] }, "list.0.value", "sesame-2"],
  [{ list: [{ name: "DB_PASSWORD", value: "" }] }, "list.0.value", "sesame-2"],
  [{ list: [{ name: "DB_PASSWORD" }] }, "list.0.value", "sesame-2"],
  [{ list: [{ name: "DB_PASSWORD", value: "sesame-1" }] }, "list.0", { name: "HOST", value: "h" }],
  [{ list: { first: { name: "DB_PASSWORD" } } }, "list.first.value", "sesame-2"],
  [{ list: [{ name: "HOST", value: "h" }] }, "list.0", { name: "DB_PASSWORD", value: "sesame-2" }],
])("an item that a neighbour names as secret stays masked: %j", (config, key, value) => {
  const app = Appcore(config);
  const live = [];
  const end = observe(app, (event) => live.push(event));
  app.set(key, value).unset("list");
  end();
  expect(
    JSON.stringify([live, changesOf(Appcore(config).set(key, value).unset("list"))]),
  ).not.toContain("sesame");
});

test("a program that does not use persist bundles none of it", async () => {
  const entry = (name) => `import { ${name} } from "appcore"; window.used = ${name};`;
  const hasPersist = async (name) => (await bundle(entry(name))).includes("BroadcastChannel");
  expect([await hasPersist("Appcore"), await hasPersist("persist")]).toEqual([false, true]);
});
