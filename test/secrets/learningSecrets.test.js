import { createRequire } from "node:module";
import { Appcore, defineService } from "appcore";
import { observe, status } from "appcore/inspect";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { viewOf } from "../../src/app/api/AppView.ts";
import { explainMasked } from "../../src/inspect/stream/explainShownKey.ts";
import { heardApp, never, rejectionOf } from "../support/apps.js";

const MASK = "********";

/** The store keeps an instance by reference, so this one can count how often it is looked into. */
function visitCounter() {
  const counter = { visits: 0 };
  counter.value = new Proxy(new (class Client {})(), {
    ownKeys: () => (counter.visits++, []),
  });
  return counter;
}

function record(app) {
  const events = [];
  onTestFinished(observe(app, (event) => events.push(event)));
  return events;
}

const maskedBy = (app, text) => viewOf(app).secrets.masker.text(text);

describe("an app learns its secrets once for each change", () => {
  test("and not at all until something is shown", async () => {
    const counter = visitCounter();
    await Appcore({ client: counter.value }).set("token", "s3same").reached("running");
    expect(counter.visits).toBe(0);
  });

  test("an observer visits a key to learn it, for the history and for the snapshot", () => {
    const counter = visitCounter();
    const app = Appcore({ client: counter.value });
    Appcore().use(app);
    record(app);
    expect(counter.visits).toBe(3);
    record(app);
    expect(counter.visits).toBe(5);
  });

  test("writes, errors and explanations visit no other key, except an instance once a tick", () => {
    const counter = visitCounter();
    const { app } = heardApp({ client: counter.value });
    const events = record(app);
    counter.visits = 0;
    for (let n = 0; n < 20; n++) {
      app.set("token", `s3same-${n}`).defaults({ port: n }).error(`bad s3same-${n}`);
      expect(explainMasked(viewOf(app), ["token"], "json").value).toBe(MASK);
    }
    expect(counter.visits).toBe(1);
    expect(JSON.stringify(events)).not.toContain("s3same");
  });

  test("more writes than it queues lose no secret", () => {
    const app = Appcore();
    app.toJSON();
    app.set("token", "sesame");
    for (let n = 0; n < 3000; n++) app.set("n", n);
    expect(maskedBy(app, "sesame")).toBe(MASK);
  });

  test("a default that never applies is learned too", () => {
    const app = Appcore({ password: "first", pin: "sesame", secretKeys: [] });
    app.toJSON();
    app.defaults({ password: "second", secretKeys: ["pin"] });
    expect(maskedBy(app, "second sesame")).toBe(`${MASK} ${MASK}`);
  });

  test("a secret that is put into a Map later is masked in the next error", async () => {
    const headers = new Map();
    const { app } = heardApp({ api: [{ headers }] });
    app.toJSON();
    await Promise.resolve();
    headers.set("x-api-key", "sesame");
    app.error(new Error("bad sesame"));
    expect(status(app).problems[0].message).toBe(`The app failed to start: bad ${MASK}`);
  });

  test("a secret that is put into a Map later is learned when the config is shown", () => {
    const headers = new Map();
    const { app } = heardApp({ headers });
    app.toJSON();
    headers.set("x-api-key", "sesame");
    expect(app.error("bad sesame").toJSON().errors).toEqual([`bad ${MASK}`]);
  });
});

test("a rotating token is forgotten in the end, but not the one that a service started with", async () => {
  const db = defineService({ name: "db", start: () => "pool" });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const app = await Appcore().reached("running");
  onTestFinished(() => app.stop());
  const rotate = (from, to) => {
    for (let n = from; n < to; n++) maskedBy(app.set("token", `"t ${n}/"`), "");
  };
  app.set("db.password", "first-1").use(db);
  await expect.poll(() => db.get(app)).toBe("pool");
  app.set("db.password", "second-2").set("db.password", "third-3");
  rotate(0, 4000);
  expect(maskedBy(app, 'first-1 second-2 third-3 "t 0/" "t 3500/"')).toBe(
    `${MASK} second-2 ${MASK} "t 0/" ${MASK}`,
  );
});

test("kept variables are judged by name and value", () => {
  const app = Appcore();
  app.toJSON();
  viewOf(app).secrets.keep([], { SESSION_SECRET: "sesame", URL: "pg://u:letmein@h", PORT: "8080" });
  expect(maskedBy(app, "sesame letmein 8080")).toBe(`${MASK} ${MASK} 8080`);
});

test("a family shares its secrets in every direction, across the ESM and CommonJS copies", () => {
  const required = createRequire(import.meta.url)("appcore").Appcore;
  const apps = [Appcore({ token: "root-1" }), required({ token: "child-2" }), Appcore()];
  for (const app of apps) app.toJSON();
  apps[0].use(apps[1].use(apps[2]));
  apps[2].set("token", "inner-3");
  expect(required).not.toBe(Appcore);
  for (const app of apps) {
    expect(maskedBy(app, "root-1 child-2 inner-3")).toBe(`${MASK} ${MASK} ${MASK}`);
  }
});

test("a value that its neighbour names is hidden when it is written or explained alone", () => {
  const app = Appcore({ header: { name: "", value: "" }, args: ["--token", "letmein"] });
  const events = record(app);
  app.set("header", { value: "sesame", name: "X-Api-Key" }).set("header.value", "other");
  expect(JSON.stringify(events)).not.toMatch(/sesame|other|letmein/);
  expect(explainMasked(viewOf(app), ["args", "1"], "json").value).toBe(MASK);
});

test("our own words stay whole at any depth, and in the stack", async () => {
  const stuck = heardApp({ tokens: ["postgres", "start"], lifecycle: { startTimeout: 1 } }).app;
  stuck.use({ name: "postgres", start: never });
  const failure = await rejectionOf(stuck.reached("running"));

  const { app } = heardApp({ tokens: ["postgres", "start"] });
  app.error(new AggregateError([failure, new Error("as postgres")], ""));
  const [ours, theirs] = app.toJSON().errors[0].errors;
  expect(ours.cause).toMatchObject({ message: failure.cause.message, stack: failure.cause.stack });
  expect(ours.message).toMatch(/failed to start[^]*plugin "postgres"/);
  expect(theirs.message).toBe(`as ${MASK}`);
  expect((await rejectionOf(app.reached("running"))).message).toBe(
    `The app failed to start: ${failure.message}; as ${MASK}`,
  );
});

test("a record's value is known although it was named and replaced before anything was shown", () => {
  const app = Appcore({ header: { value: "sesame" } });
  app.toJSON();
  app.set("header.name", "X-Api-Key").set("header", { name: "Accept", value: "text" });
  expect(maskedBy(app, "sesame")).toBe(MASK);
});
