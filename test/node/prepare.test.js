import { Readable } from "node:stream";
import { inspect } from "node:util";
import { Appcore } from "appcore";
import { configure, prepare, TomlConfigurationAcquirer } from "appcore/node";
import { expect, test, vi } from "vitest";
import { rejectionOf, sleep, thrownBy } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { load, prepared } from "../support/loading.js";

test("the app is still in startup after a slow load, and plugins can need its configuration", async () => {
  const app = await prepared({ acquirer: () => sleep(30).then(() => ({ port: 1 })) });
  expect([app.state, app.waiting]).toEqual(["startup", []]);
  const seen = [];
  app.use({
    name: "web",
    needs: ["configuration"],
    start: () => seen.push(app.get("port"), app.state),
  });
  await app.reached("running");
  expect(seen).toEqual([1, "startup"]);
});

test("each layer overrides the last, and explain gives the whole account", async () => {
  const at = tempFolder({
    "main.toml": 'includes = ["more.toml"]\nenv = "main"',
    "more.toml": '\n\nenv = "include"',
  });
  const app = Appcore({ env: "held" }).use(
    configure({
      configFile: at("main.toml"),
      defaults: { env: "defaults" },
      environment: { SHOP_ENV: "variable", NODE_ENV: "built in" },
      envPrefix: "SHOP",
      overrides: ["env=override"],
      configEdits: [async (draft) => void (await sleep(), (draft.env = "edit"))],
    }),
  );
  app.set("env", "written while loading");
  await app.reached("running");
  expect(app.explain("env")).toStrictEqual({
    value: "written while loading",
    source: { kind: "runtime" },
    overridden: [
      { value: "edit", source: { kind: "edit" } },
      { value: "override", source: { kind: "override", name: "env" } },
      { value: "variable", source: { kind: "env", name: "SHOP_ENV" } },
      { value: "include", source: { kind: "file", file: at("more.toml"), line: 3 } },
      { value: "main", source: { kind: "file", file: at("main.toml"), line: 2 } },
      { value: "held", source: { kind: "runtime" } },
      { value: "defaults", source: { kind: "default" } },
      { value: "built in", source: { kind: "default" } },
    ],
  });
});

test("explain finds the line of every kind of key", async () => {
  const lines = [
    'text = """', //                 1
    '[decoy] \\""" a = 1""""', //    2
    "list = [ # ]", //               3
    "  1979-05-27 07:32:00,", //     4
    "  { 'x.y' = 1 },", //           5
    "]", //                          6
    "[[servers]]", //                7
    "[[servers]]", //                8
    "[servers.tls]", //              9
    '"\\u0061" . b = true', //      10
  ];
  const { app } = await load({ "main.toml": lines.join("\n") });
  const expected = {
    text: 1,
    list: 3,
    "list.0": 4,
    'list.1."x.y"': 5,
    servers: 7,
    "servers.1": 8,
    "servers.1.tls": 9,
    "servers.1.tls.a.b": 10,
  };
  for (const [key, line] of Object.entries(expected))
    expect([key, app.explain(key).source.line]).toEqual([key, line]);
});

test("explain follows what the program does", async () => {
  const { app } = await load({ "main.toml": "a = 1\nb = 1\nc = 1\nd = 1" });
  app
    .set("a", 1)
    .defaults({ b: 2, e: 2 })
    .unset("c")
    .update((draft) => void draft.d++);
  const kinds = ["a", "b", "c", "d", "e", "cwd", "nothing"].map(
    (key) => app.explain(key).source?.kind,
  );
  expect(kinds).toEqual(["runtime", "file", "runtime", "runtime", "default", "default", undefined]);
});

test("a failure in configure leads to fail, with the config as it was", async () => {
  const app = Appcore({ a: 1 }).use(configure({ configFile: Readable.from(["a = 2\n[b"]) }));
  expect((await rejectionOf(app.reached("running"))).cause).toMatchObject({
    code: "APPCORE_INVALID_TOML",
    line: 2,
  });
  await app.reached("fail");
  expect(app.options).toEqual({ a: 1 });
});

test("an acquirer can be a function or an object, and can build on the TOML one", async () => {
  const data = { a: { b: 1 } };
  expect((await prepared({ acquirer: { acquire: async () => data } })).options).toEqual(data);
  expect(Object.isFrozen(data.a)).toBe(false);
  expect((await rejectionOf(prepare({ acquirer: () => [] }))).code).toBe("APPCORE_INVALID_VALUE");

  const acquirer = async (context) => ({
    ...(await new TomlConfigurationAcquirer().acquire(context)),
    b: 2,
  });
  const { app } = await load({ "main.toml": "a = 1" }, { acquirer });
  expect([app.explain("a").source.line, app.explain("b").source.name]).toEqual([1, "acquirer"]);
});

test("if loading fails, what was opened is closed", async () => {
  const close = vi.fn();
  const broken = new Error("bad edit");
  const options = {
    acquirer: (context) => (context.defer(close), {}),
    configEdits: [() => Promise.reject(broken)],
  };
  expect(await rejectionOf(prepare(options))).toBe(broken);
  expect(close).toHaveBeenCalledOnce();
});

test("exits stops the app", async () => {
  const cleanups = [];
  const app = await prepare({
    acquirer: () => ({}),
    exits: { defer: (cleanup) => cleanups.push(cleanup) },
  });
  await cleanups.pop()();
  expect(app.state).toBe("stopped");
});

test("app.configuration takes new keys at any depth, and refuses changes", async () => {
  const { app } = await load({ "main.toml": "[db]\nport = 1" });
  const { configuration } = app;
  configuration.db.host = "a";
  configuration.extra = [1];
  app.set("db.port", 2);
  expect(configuration).toEqual({ db: { port: 2, host: "a" }, extra: [1] });
  expect([app.get("db.host"), inspect(configuration.db)]).toEqual(["a", "{ port: 2, host: 'a' }"]);
  for (const change of [
    () => (configuration.db.port = 3),
    () => (configuration.db = {}),
    () => delete configuration.extra,
  ]) {
    expect(thrownBy(change)).toMatchObject({
      code: "APPCORE_READ_ONLY",
      message: expect.stringContaining("app.set()"),
    });
  }
});

test("an acquirer gets the stream unread, and a stalled stream is closed by a stop", async () => {
  const configFile = Readable.toWeb(Readable.from([Buffer.from('{ "a": 1 }')]));
  const acquirer = (context) => new Response(context.configFile).json();
  expect((await prepared({ configFile, acquirer })).options).toEqual({ a: 1 });

  const stalled = new Readable({ read() {} });
  const app = Appcore().use(configure({ configFile: stalled }));
  await sleep();
  await app.stop();
  expect([stalled.destroyed, app.errors]).toEqual([true, []]);

  const cancel = vi.fn();
  const other = Appcore().use(configure({ configFile: new ReadableStream({ cancel }) }));
  await sleep();
  await other.stop();
  expect([cancel.mock.calls.length, other.errors]).toEqual([1, []]);
});

test("the directories follow a home that has moved since the import", async () => {
  const at = tempFolder({ ".config/shop/general.toml": "a = 1" });
  vi.stubEnv("HOME", at());
  const app = await prepared({ application: { name: "shop" } }).finally(() => vi.unstubAllEnvs());
  expect(app.sources[0].file.startsWith(at())).toBe(true);
});
