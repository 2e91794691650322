import { once } from "node:events";
import { createRequire } from "node:module";
import { Appcore, AppcoreError } from "appcore";
import { observe } from "appcore/inspect";
import { expect, test, vi } from "vitest";
import { thrownBy } from "../support/apps.js";

const require = createRequire(import.meta.url);

test("the statics", () => {
  expect({ ...Appcore }).toMatchObject({
    STATES: ["startup", "ready", "running"],
    STATE_START: "startup",
    STATE_END: "running",
    STATE_ERROR: "fail",
    defaults: { cwd: process.cwd(), env: process.env.NODE_ENV, browserKeys: ["env"] },
  });
  expect([Appcore(), {}, null, Appcore].map((value) => Appcore.isApp(value))).toEqual([
    true,
    false,
    false,
    false,
  ]);
});

test("class syntax, extend and create can be mixed", () => {
  class Shop extends Appcore {
    configure(name, size) {
      this.set({ name, size });
    }
  }
  const Branch = Shop.extend(
    {
      get title() {
        return this.get("name").toUpperCase();
      },
    },
    { defaults: { currency: "EUR" } },
  );
  class Kiosk extends Branch.create(function (name) {
    this.set({ name });
  }) {}

  expect(Branch("north", 3)).toMatchObject({ title: "NORTH", options: { size: 3 } });
  const kiosk = new Kiosk("park");
  expect([kiosk.title, kiosk.get("currency"), kiosk.env]).toEqual([
    "PARK",
    "EUR",
    Appcore.defaults.env,
  ]);
  for (const Class of [Kiosk, Branch, Shop, Appcore]) expect(kiosk).toBeInstanceOf(Class);
});

test("a plugin may put any name on the app", async () => {
  const app = Appcore().use((app) => {
    for (const name of ["locks", "config", "hooks", "_events", "core", "plugins"]) app[name] = null;
  });
  expect(await app.reached("running")).toBe(app);
});

test("import and require accept each other's apps and errors", async () => {
  const Required = require("appcore");
  expect(Required).not.toBe(Appcore);
  const [child, parent] = [Required(), Appcore()];
  expect([Appcore.isApp(child), Required.isApp(parent)]).toEqual([true, true]);
  expect(thrownBy(() => child.use(1))).toBeInstanceOf(AppcoreError);

  const types = [];
  observe(child, (event) => types.push(event.type))();
  expect(types).toContain("snapshot");
  await parent.use(child).stop();
  expect(child.state).toBe("stopped");
});

test("events work as on Node's emitter", async () => {
  const app = Appcore();
  const [listener, single] = [vi.fn(), vi.fn()];
  expect(app.on("tick", listener).addListener("tick", listener).once("tick", single)).toBe(app);
  expect([app.emit("tick", 1, 2), app.emit("other")]).toEqual([true, false]);
  app.removeListener("tick", listener).emit("tick", 3);
  expect(listener.mock.calls).toEqual([[1, 2], [1, 2], [3]]);
  expect([single.mock.calls, listener.mock.contexts[0] === app]).toEqual([[[1, 2]], true]);
  expect(app.prependListener("tick", single).listeners("tick")).toEqual([single, listener]);
  expect(app.removeAllListeners("tick").listenerCount("tick")).toBe(0);
  expect(() => app.emit("error", new Error("unheard"))).toThrow("unheard");
  expect(await once(app, "state")).toEqual(["ready"]);
});

test("a subclass may bring its own constructor, and be inherited from the old way", () => {
  const Shop = Appcore.extend(
    {
      constructor: function (name) {
        Appcore.call(this, { name });
      },
    },
    { defaults: { currency: "EUR" } },
  );
  function Kiosk() {
    Shop.call(this, "park");
  }
  Object.setPrototypeOf(Kiosk.prototype, Shop.prototype);
  expect([Shop("north").get("name"), Shop().get("currency"), new Kiosk().get("name")]).toEqual([
    "north",
    "EUR",
    "park",
  ]);
  expect(Appcore.create(() => {}, null, { kind: 1 }).kind).toBe(1);
});
