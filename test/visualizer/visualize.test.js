import { once } from "node:events";
import { createRequire } from "node:module";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { AppcoreError } from "appcore";
import { mountPanel } from "appcore/panel";
import { visualize } from "appcore/visualizer";
import { describe, expect, test } from "vitest";
import { startScript } from "../support/processes.js";
import { eventsIn, open, quietApp, readAll, routeOf, served } from "./readers.js";

const refused = { code: "ECONNREFUSED" };

describe("starting", () => {
  test("each visualizer has a loopback address and a token of its own", async () => {
    const [one, two] = [await served(quietApp()), await served(quietApp())];
    expect(one.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\da-f]{48}$/);
    expect(new URL(one.url).search).not.toBe(new URL(two.url).search);
  });

  test("it listens on the port asked for", async () => {
    const first = await served(quietApp());
    const port = Number(new URL(first.url).port);
    await first.close();
    const { url } = await served(quietApp(), { port });
    expect(new URL(url).port).toBe(String(port));
  });

  test("it holds a lock, so that plugins added on the next lines count", async () => {
    const app = quietApp();
    const pending = served(app);
    expect(app.waiting.map(({ label }) => label)).toEqual(["visualizer"]);
    await pending;
    let startedIn;
    app.use(() => sleep(20).then(() => (startedIn = app.state)));
    await app.reached("running");
    expect(startedIn).toBe("startup");
  });

  test("a port in use is named, with the fix, and the app still starts", async () => {
    const port = Number(new URL((await served(quietApp())).url).port);
    const app = quietApp();
    const error = await visualize(app, { port }).catch((reason) => reason);
    expect(error).toBeInstanceOf(AppcoreError);
    expect(error.code).toBe("APPCORE_LISTEN_FAILED");
    expect(error.message).toMatch(new RegExp(`port ${port}: it is in use. Choose another`));
    await app.reached("running");
    expect(app.errors).toEqual([]);
  });

  test.each([
    null,
    8080,
    { port: "80" },
    { port: -1 },
    { port: 1.5 },
    { port: 65_536 },
    { prot: 1 },
  ])("the options %j are refused, and no lock is left", async (options) => {
    const app = quietApp();
    await expect(visualize(app, options)).rejects.toMatchObject({
      code: "APPCORE_INVALID_ARGUMENT",
    });
    expect(app.waiting).toEqual([]);
  });

  test("what is not an app is refused", async () => {
    await expect(visualize({})).rejects.toMatchObject({ code: "APPCORE_INVALID_ARGUMENT" });
  });

  test("the CommonJS build serves an app of the ES module build", async () => {
    const app = quietApp();
    const { url } = await createRequire(import.meta.url)("appcore/visualizer").visualize(app);
    expect((await open(routeOf(url, "/page.js"))).statusCode).toBe(200);
    await app.stop();
  });

  test("mountPanel can be imported in Node, and says what to use there", () => {
    expect(() => mountPanel(quietApp())).toThrow(/needs a browser.*visualize\(\)/);
  });
});

describe("closing", () => {
  test("it stays up after fail, and closes once the app is stopped", async () => {
    const app = quietApp().error(new Error("no"));
    const { url } = await served(app);
    await app.reached("fail");
    await sleep(20);
    const stream = readAll(await open(routeOf(url, "/events")));
    await app.stop();
    expect(eventsIn(await stream).at(-1)).toMatchObject({ state: "fail.rolledBack" });
    await expect(open(url)).rejects.toMatchObject(refused);
  });

  test("it serves an app that has already failed", async () => {
    const app = quietApp().error(new Error("no"));
    await app.reached("fail");
    expect((await open((await served(app)).url)).statusCode).toBe(200);
  });

  test("it resolves and closes for an app that has already stopped", async () => {
    const app = quietApp();
    await app.stop();
    const { url } = await served(app);
    await expect(open(url)).rejects.toMatchObject(refused);
  });

  test("readers hear of `stopped` before the stream ends", async () => {
    const app = quietApp();
    const { url } = await served(app);
    const stream = readAll(await open(routeOf(url, "/events")));
    await app.stop();
    expect(eventsIn(await stream).at(-1)).toMatchObject({ type: "transition", to: "stopped" });
    expect(await stream).toMatch(/\n"end"\n$/);
  });

  test("close() waits for no stalled or silent client, and leaves the app running", async () => {
    const app = quietApp({ large: "x".repeat(12_000_000) });
    const { url, close } = await served(app);
    await app.reached("running");
    const silent = net.connect(new URL(url).port, "127.0.0.1").resume();
    await once(silent, "connect");
    await open(routeOf(url, "/events"));
    await Promise.all([close(), close(), once(silent, "close")]);
    await close();
    await expect(open(url)).rejects.toMatchObject(refused);
    expect(app.state).toBe("running");
  });
});

test("each cluster worker gets a port of its own", async () => {
  const { printed, child, exited } = startScript(`
    import cluster from "node:cluster";
    import Appcore from "appcore";
    import { visualize } from "appcore/visualizer";
    if (cluster.isPrimary) {
      const workers = [cluster.fork(), cluster.fork()];
      process.stdin.on("end", () => workers.forEach((worker) => worker.kill())).resume();
    } else {
      console.log((await visualize(Appcore())).url);
    }
  `);
  const [, ...urls] = await printed(/(http:\S+)\n(http:\S+)\n/);
  expect(new URL(urls[0]).port).not.toBe(new URL(urls[1]).port);
  for (const url of [...urls, ...urls.toReversed()]) expect((await open(url)).statusCode).toBe(200);
  child.stdin.end();
  await exited;
});

describe("the process", () => {
  const script = (onInput) => `
    import Appcore from "appcore";
    import { visualize } from "appcore/visualizer";
    const app = Appcore();
    console.log((await visualize(app)).url);
    process.stdin.on("end", () => { ${onInput} }).resume();
  `;
  const detach = `app[Symbol.for("appcore.core")].background.detach();`;

  test.each([
    ["the app has stopped", "app.stop()"],
    ["its background is detached, as under run()", detach],
    ["it is detached with data unread", `${detach} app.set("large", "x".repeat(20_000_000))`],
  ])("exits with a reader attached when %s", async (_, onInput) => {
    const { child, printed, exited } = startScript(script(onInput));
    const [url] = await printed(/http:\S+/);
    await open(routeOf(url, "/events"));
    child.stdin.end();
    expect(await exited).toMatchObject({ code: 0, stderr: "" });
  });
});
