import net from "node:net";
import { describe, expect, test } from "vitest";
import { open, quietApp, readAll, routeOf, served } from "./readers.js";

const status = async (url, options) => (await open(url, options)).statusCode;
const explain = async (url, query) =>
  JSON.parse(await readAll(await open(routeOf(url, "/explain", query))));

describe.each(["/", "/page.js", "/events", "/explain", "/report"])("%s", (path) => {
  const address = async () => routeOf((await served(quietApp())).url, path, { key: "env" });

  test("a wrong or missing token gets 403", async () => {
    const url = await address();
    for (const token of ["", "token=", "token=é", `token=${"0".repeat(48)}`]) {
      expect(await status(url.replace(/token=\w+/, token))).toBe(403);
    }
  });

  test("a wrong Host or Origin gets 403", async () => {
    const url = await address();
    const { port, origin } = new URL(url);
    for (const headers of [
      { host: `other.example:${port}` },
      { host: "127.0.0.1" },
      { origin: "http://other.example" },
      { origin: "http://127.0.0.1:1" },
      { origin: "null" },
    ]) {
      expect(await status(url, { headers })).toBe(403);
    }
    expect(await status(url, { setHost: false })).toBe(403);
    expect(await status(url, { headers: { origin } })).toBe(200);
    expect(await status(url, { headers: { host: `localhost:${port}` } })).toBe(200);
  });

  test("it can only be read", async () => {
    const url = await address();
    for (const method of ["POST", "PUT", "DELETE", "OPTIONS"]) {
      expect(await status(url, { method })).toBe(405);
    }
    const head = await open(url, { method: "HEAD" });
    expect([head.statusCode, await readAll(head)]).toEqual([200, ""]);
  });

  test("it may not be cached, sniffed, framed or given as a referrer", async () => {
    expect((await open(await address())).headers).toMatchObject({
      "cache-control": "no-store",
      "content-security-policy": expect.stringMatching(
        /^default-src 'none'.*frame-ancestors 'none'/,
      ),
      "referrer-policy": "no-referrer",
      "x-content-type-options": "nosniff",
    });
  });
});

test("malformed requests and keys are refused, and the app goes on", async () => {
  const app = quietApp();
  const { url } = await served(app);
  for (const key of ["", "a..b", '"open', "__proto__.x", "a.".repeat(200) + "a"]) {
    expect(await status(routeOf(url, "/explain", { key }))).toBe(400);
  }
  expect(await status(routeOf(url, "/explain", { key: "a", app: "none" }))).toBe(404);
  expect(await status(routeOf(url, "/%zz"))).toBe(404);
  const socket = net.connect(new URL(url).port, "127.0.0.1").end("not http\r\n\r\n");
  expect(await readAll(socket)).toMatch(/^HTTP\/1.1 400/);
  await app.reached("running");
  expect([await status(url), app.errors]).toEqual([200, []]);
});

test("a key is explained with what it overrode, secrets masked", async () => {
  const app = quietApp().defaults("db.password", "first-one").set("db.password", "second-one");
  expect(await explain((await served(app)).url, { key: "db.password" })).toEqual({
    value: "********",
    source: { kind: "runtime" },
    overridden: [{ value: "********", source: { kind: "default" } }],
  });
});

test("a parent's secret is masked in the explanation of a sub-app's key", async () => {
  const child = quietApp({ note: "log in with hunter22" });
  const { url } = await served(quietApp({ password: "hunter22" }).use(child));
  expect((await explain(url, { app: child.id, key: "note" })).value).toBe("log in with ********");
});

test("a key that is itself masked can be explained", async () => {
  const { url } = await served(quietApp({ weights: { "redis://me:hunter22@cache": 3 } }));
  expect((await explain(url, { key: 'weights."redis://me:********@cache"' })).value).toBe(3);
});
