import { inspect } from "node:util";
import { Appcore, serializeBrowserOptions } from "appcore";
import { observe } from "appcore/inspect";
import { describe, expect, test, vi } from "vitest";
import { heardApp, never, rejectionOf } from "../support/apps.js";
import { load } from "../support/loading.js";

/** Everything that we print or stream about an app. */
function shown(app) {
  const events = [];
  observe(app, (event) => events.push(event))();
  return (
    JSON.stringify(events) + JSON.stringify(app) + inspect(app, { depth: null, showHidden: true })
  );
}

test.each([
  ...[
    "password",
    "DB_PASSWD",
    "clientSecret",
    "auth-token",
    "credentials",
    "API_KEY",
    "api key",
    "apiKeys",
    "private.key",
    "smtpPass",
    "pwd",
    "secretArgs",
    "tokenIssuerKey",
  ].map((name) => ({ [name]: "s3same" })),
  { users: [{ name: "a", Password: "s3same" }] },
  { tokens: ["s3same"] },
  { secrets: { inner: { value: "s3same" } } },
  { pin: "s3same", secretKeys: ["a..b", "pin"] },
  { users: [{ pin: "s3same" }], secretKeys: ["users.pin"] },
  { hosts: { "a.example": "s3same" }, secretKeys: ['hosts."a.example"'] },
  { url: "postgres://me:s3same@db/shop" },
  { url: "smtp://me:s3same@mail?from=me@example.test" },
  { dsn: "Server=db;Password=s3same;" },
  { dsn: "host=db password='s3same' dbname=shop" },
  { dsn: 'Server=db;Password="s3same"' },
  { dsn: "host=db password = s3same" },
  { dsn: "db:6379,password=s3same,ssl=true" },
  { args: 'dsn="password=s3same" back=https://example.test?a=1' },
  { args: "back=https://example.test?token=s3same&flag" },
  { jwt: { secretKeys: ["s3same"] } },
  { api: { signingKey: "s3same" }, secretKeys: ["api.signing_key"] },
  { urls: ["redis://:s3same@db"] },
  { url: new URL("https://me:s3same@example.test") },
  { url: "https://example.test/?a=1&access_token=s3same" },
  {
    client: new (class {
      apiKey = "s3same";
    })(),
  },
  { headers: new Map([["x-api-key", "s3same"]]) },
])("the secret in %o is hidden, in error text and labels too", async (config) => {
  const { app } = heardApp(config);
  app.wait("log in with s3same");
  app.error(Object.assign(new Error("bad s3same", { cause: "s3same" }), { detail: ["s3same!"] }));
  expect(shown(app)).not.toContain("s3same");
  expect(shown(app)).toContain("bad ********");
  expect((await rejectionOf(app.reached("running"))).message).not.toContain("s3same");
});

test("a secret is hidden after it was replaced, and when it is quoted or encoded", () => {
  const { app } = heardApp({
    token: 'old "one"/1',
    url: "pg://u:p%40ss@h",
    mail: "smtp://u:a@b@h?to=me@h",
  });
  app.set("token", "new");
  app.error(
    `${JSON.stringify('old "one"/1')} ${encodeURIComponent('old "one"/1')} p@ss a@b; new renewed`,
  );
  expect(app.toJSON().errors).toEqual(['"********" ******** ******** ********; ******** renewed']);
});

test.each([
  ["Server=h;Password=a#b&c,d;Port=1", "Server=h;Password=********;Port=1"],
  ["password='open sesame' user=me", "password='********' user=me"],
  ["password= user=me", "password= user=me"],
  ["http://h:80 is down, tell me@example.test", "http://h:80 is down, tell me@example.test"],
  ["see Tr0ub4dor&3x here", "see ******** here"],
])("the setting %s is shown as %s", (text, masked) => {
  expect(Appcore({ text, password: "Tr0ub4dor&3x" }).toJSON().config.text).toBe(masked);
});

test("a secret is hidden in a form's encoding too", () => {
  const { app } = heardApp({ token: "open (sesame)" });
  app.error(`sent ${new URLSearchParams({ code: "open (sesame)" })}`);
  expect(app.toJSON().errors).toEqual(["sent code=********"]);
});

describe("a key stays secret", () => {
  test("when the built-in defaults list it", () => {
    const Shop = Appcore.extend({}, { defaults: { secretKeys: ["pin"] } });
    expect(shown(Shop({ pin: "s3same" }))).not.toContain("s3same");
  });

  test("when an include brings a list of its own", async () => {
    const { app } = await load({
      "main.toml": 'includes = ["a.toml"]\nsecretKeys = ["pin"]\npin = "s3same"',
      "a.toml": 'secretKeys = ["other"]\nbrowserKeys = ["pin"]',
    });
    expect(shown(app)).not.toContain("s3same");
    expect(app.getBrowserOptions()).toEqual({});
  });

  test("when the list goes, for early and late observers", () => {
    const app = Appcore({ secretKeys: ["pin"], pin: "sesame" });
    const events = [];
    observe(app, (event) => events.push(event));
    app.reset({ other: 1 });
    expect(events.at(-1).changes).toContainEqual({ path: ["pin"], before: "********" });
    expect(shown(app)).not.toContain("sesame");
  });
});

test("a report names its plugin and its deadline, even if a plain secret reads the same", async () => {
  const config = { password: "postgres", maxTokens: 1000, lifecycle: { startTimeout: 1000 } };
  const { app } = heardApp(config);
  app.use({ name: "postgres", start: never }).wait("log in with postgres");
  const { cause } = await rejectionOf(app.reached("running"));
  expect(cause.message).toMatch(
    /within 1000 ms[^]*"postgres" of plugin "postgres"[^]*"log in with \*{8}"/,
  );
});

test("looking at an error calls none of its getters", () => {
  const get = vi.fn();
  const { app } = heardApp();
  app.error(Object.defineProperty({ code: 7 }, "lazy", { get, enumerable: true }));
  expect([app.toJSON().errors, get.mock.calls]).toEqual([[{ code: 7 }], []]);
});

test("ordinary settings stay readable", () => {
  const config = {
    key: "k",
    bypass: true,
    url: "http://host:8080/a@b?user=c",
    secretKeys: ["x"],
    list: [1, null],
  };
  expect(Appcore(config).toJSON().config).toMatchObject(config);
});

test("browser options withhold what secretKeys lists, wherever it stands", () => {
  const app = Appcore({
    browserKeys: ["api", "pin", "nested.shown", "absent"],
    secretKeys: ["api.key", "pin", "browserOptions.a", "b"],
    api: { url: "u", key: 1 },
    pin: 1,
    nested: { shown: 1, other: 1 },
    browserOptions: { a: 1, b: 1, mapToken: "public" },
  });
  expect(app.getBrowserOptions()).toStrictEqual({
    api: { url: "u" },
    nested: { shown: 1 },
    mapToken: "public",
  });
});

test("browser options withhold a listed key inside an instance or a Map", () => {
  const db = new (class {
    host = "h";
    pin = 1;
  })();
  const app = Appcore({
    browserKeys: ["db", "map", "other"],
    secretKeys: ["db.pin", "map.pin"],
    db,
    map: new Map(Object.entries(db)),
    other: db,
  });
  const { other, ...rest } = app.getBrowserOptions();
  expect(rest).toStrictEqual({ db: { host: "h" }, map: { host: "h" } });
  expect(other).toBe(db);
});

test("serialized browser options cannot end their script element", () => {
  const text = "</script><!-- & \u2028";
  const json = serializeBrowserOptions(
    Appcore({ browserKeys: [], browserOptions: { text, big: 1n } }),
  );
  expect(json).not.toMatch(/[<>&\u2028]/);
  expect(JSON.parse(json)).toEqual({ text, big: "1" });
});

test("a password that is an ordinary word hides no other setting, but a distinctive one does", () => {
  const config = {
    url: "postgres://postgres:postgres@[::1]/a",
    driver: "postgres",
    tokenizer: "words",
    proxy: "http://[::1]:80/@a",
  };
  expect(
    Appcore({ ...config, token: "hunter2", header: "Bearer hunter2" }).toJSON().config,
  ).toMatchObject({
    ...config,
    url: "postgres://postgres:********@[::1]/a",
    header: "Bearer ********",
  });
});

test.each(["x".repeat(600), "12345#ab", "a/b?c", "open sesame", "1st of two"])(
  "the URL password %s is hidden whole",
  (password) => {
    expect(Appcore({ url: `pg://u:${password}@h/db` }).toJSON().config.url).toBe(
      "pg://u:********@h/db",
    );
  },
);
