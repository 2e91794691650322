import { Agent as HttpsAgent } from "node:https";
import { text } from "node:stream/consumers";
import { createSecureContext } from "node:tls";
import { serve } from "appcore/http";
import { describe, expect, test } from "vitest";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { deferred, rejectionOf } from "../support/apps.js";
import {
  certificate,
  collectWarnings,
  expectRefused,
  heldRequests,
  keepAliveAgent,
  open,
  openWebSocket,
  says,
  serveOnly,
  startWeb,
  textAt,
  webSockets,
} from "./serving.js";

/** Each instance answers with its number, and is served with the options at its place in the list. */
const startNumbered = (options) =>
  startWeb((scope, number) => serve(scope, says(number), options[number - 1]));

test("the socket and its connections stay, and the listener changes at the takeover", async () => {
  const [served, mayFinish] = [deferred(), deferred()];
  const { app, web, url, server } = await startWeb(async (scope, number) => {
    const serving = await serve(scope, says(number));
    if (number === 2) await (served.resolve(), mayFinish.promise);
    return serving;
  });
  const agent = keepAliveAgent();
  let connections = 0;
  server.on("connection", () => connections++);
  const refreshed = web.refresh(app);
  await served.promise;
  expect(await textAt(url, { agent })).toBe("1");
  mayFinish.resolve();
  expect(await refreshed).toBe(true);
  expect([await textAt(url, { agent }), await textAt(url, { agent })]).toEqual(["2", "2"]);
  expect([web.get(app).url, web.get(app).server === server, connections]).toEqual([url, true, 1]);
});

test("the old instance ends its own streams and sockets, and stops after its own requests", async () => {
  const held = heldRequests();
  const cleanedUp = [];
  const { app, web, url } = await startWeb((scope, number) => {
    scope.defer(() => cleanedUp.push(number));
    return serve(scope, held.listener, { upgrade: webSockets(`from ${number}`) });
  });
  async function openAll() {
    const stream = textAt(url);
    const events = (await held.next()).response.setHeader("content-type", "text/event-stream");
    events.flushHeaders();
    const answer = textAt(url);
    const { response } = await held.next();
    return { stream, events, answer, response, socket: await openWebSocket(url) };
  }
  const old = await openAll();
  await web.refresh(app);
  const fresh = await openAll();
  expect([await old.stream, await old.socket.closeCode, cleanedUp]).toEqual(["", 1001, []]);

  old.response.end("old");
  expect(await old.answer).toBe("old");
  await expect.poll(() => cleanedUp).toEqual([1]);
  expect([fresh.events.writableEnded, await fresh.socket.ask()]).toEqual([false, "from 2"]);
  fresh.response.end("new");
  expect(await fresh.answer).toBe("new");
});

test("an old request that outlasts retireTimeout is destroyed, and no other", async () => {
  const held = heldRequests();
  const warnings = collectWarnings();
  const start = (scope) => serve(scope, held.listener);
  const { app, web, url, heard } = await startWeb(start, { stopTimeout: 300, retireTimeout: 300 });
  const old = rejectionOf(textAt(url));
  await held.next();
  await web.refresh(app);
  const fresh = textAt(url);
  const { response } = await held.next();
  expect((await old).code).toBe("ECONNRESET");
  response.end("new");
  expect(await fresh).toBe("new");
  expect([...heard, ...warnings].join()).toContain("1 connection was destroyed.");
});

test("a download that outlasts stopTimeout arrives whole, and the warning names it", async () => {
  const held = heldRequests();
  const warnings = collectWarnings();
  const { app, web, url, heard } = await serveOnly(held.listener, {}, { stopTimeout: 100 });
  const download = textAt(`${url}/report.csv?key=abc`);
  const { response } = await held.next();
  response.write("first half, ");
  await web.refresh(app);
  await expect.poll(() => warnings.join()).toMatch(/GET \/report\.csv(?!\?)/);
  response.end("second half");
  expect([await download, heard]).toEqual(["first half, second half", []]);
});

test("a refresh that is undone leaves the old listener, and closes a port that it opened", async () => {
  collectWarnings();
  let extra;
  const { app, web, url } = await startWeb(async (scope, number) => {
    const serving = await serve(scope, says(number));
    if (number !== 2) return serving;
    extra = await serve(scope, says("extra"));
    throw new Error("No luck.");
  });
  expect([await web.refresh(app), await textAt(url)]).toEqual([false, "1"]);
  await expectRefused(extra.url);
  expect([await web.refresh(app), await textAt(url)]).toEqual([true, "3"]);
});

test("a stop during a refresh closes the port", async () => {
  const served = deferred();
  const { app, web, server } = await startWeb(async (scope, number) => {
    const serving = await serve(scope, says(number));
    if (number === 1) return serving;
    served.resolve();
    await new Promise((resolve) => scope.signal.addEventListener("abort", resolve));
  });
  const refreshed = web.refresh(app);
  await served.promise;
  await app.stop();
  expect([await refreshed, server.listening]).toEqual([false, false]);
});

test("two calls with port 0 each keep their own port", async () => {
  const { app, web, shop, admin } = await startWeb(async (scope, number) => {
    const names = ["shop", "admin"];
    const [shop, admin] = await Promise.all(names.map((name) => serve(scope, says(name + number))));
    return { shop, admin };
  });
  await web.refresh(app);
  await web.refresh(app);
  expect([await textAt(shop.url), await textAt(admin.url)]).toEqual(["shop3", "admin3"]);
});

test("`upgrade` comes and goes with the instance", async () => {
  const { app, web, url } = await startNumbered([{}, { upgrade: webSockets("hi") }, {}]);
  await web.refresh(app);
  expect(await (await openWebSocket(url)).ask()).toBe("hi");
  await web.refresh(app);
  await expect(openWebSocket(url)).rejects.toThrow("Unexpected server response: 200");
});

test("many refreshes leave no listener behind on the server", async () => {
  const upgrade = webSockets("hi");
  const { app, web, server, url } = await startWeb((scope, number) =>
    serve(scope, says(number), { upgrade }),
  );
  const listeners = () => server.eventNames().flatMap((name) => server.listeners(name)).length;
  const before = listeners();
  for (let count = 0; count < 30; count++) await web.refresh(app);
  expect([listeners(), await textAt(url)]).toEqual([before, "31"]);
});

describe("the address", () => {
  test("a new port opens, and the old one closes", async () => {
    const options = [{}];
    const { app, web, url } = await startNumbered(options);
    options.push({ port: await findFreePort() });
    await web.refresh(app);
    expect(await textAt(`http://127.0.0.1:${options[1].port}`)).toBe("2");
    await expectRefused(url);
  });

  test("naming the port that 0 gave keeps the socket", async () => {
    const options = [{}];
    const { app, web, url, port } = await startNumbered(options);
    options.push({ port });
    expect([await web.refresh(app), await textAt(url)]).toEqual([true, "2"]);
  });

  test("a new port that is taken leaves the old one serving", async () => {
    const warnings = collectWarnings();
    const { port } = await serveOnly(says("other"));
    const { app, web, url } = await startNumbered([{}, { port }]);
    expect([await web.refresh(app), await textAt(url)]).toEqual([false, "1"]);
    expect(warnings.join()).toContain("EADDRINUSE");
  });

  test("another host that overlaps with the open one is refused with advice", async () => {
    const warnings = collectWarnings();
    const options = [{}];
    const { app, web, url, port } = await startNumbered(options);
    options.push({ host: "127.1", port });
    expect([await web.refresh(app), await textAt(url)]).toEqual([false, "1"]);
    expect(warnings.join()).toMatch(/cannot change the host .* restart the program/);
  });

  test("going back to a port whose instance is still stopping keeps that port open", async () => {
    const [cameBack, firstStopped] = [deferred(), deferred()];
    const ports = [0];
    const { app, web, url } = await startWeb(async (scope, number) => {
      if (number === 1) scope.defer(firstStopped.resolve);
      const serving = await serve(scope, says(number), { port: ports[number - 1] });
      if (number === 1) scope.defer(() => cameBack.promise);
      if (number === 3) await (cameBack.resolve(), firstStopped.promise);
      return serving;
    });
    ports.push(await findFreePort(), 0);
    expect([await web.refresh(app), await web.refresh(app)]).toEqual([true, true]);
    expect(await textAt(url)).toBe("3");
  });
});

describe("HTTPS", () => {
  async function visit(url, options) {
    const response = await open(url, { rejectUnauthorized: false, ...options });
    return [response.socket.getPeerCertificate().subject.CN, await text(response)];
  }

  test("new connections get the new certificate, and open ones stay", async () => {
    const options = ["old", "new"].map((name) => ({ https: certificate(name) }));
    const { app, web, url } = await startNumbered(options);
    const agent = keepAliveAgent(HttpsAgent);
    expect(await visit(url, { agent })).toEqual(["old", "1"]);
    await web.refresh(app);
    expect(await visit(url)).toEqual(["new", "2"]);
    expect(await visit(url, { agent })).toEqual(["old", "2"]);
  });

  test("the new instance's SNICallback is asked", async () => {
    const options = ["old", "new"].map((name) => {
      const context = createSecureContext(certificate(name));
      return { https: { SNICallback: (_, answer) => answer(null, context) } };
    });
    const { app, web, url } = await startNumbered(options);
    await web.refresh(app);
    expect(await visit(url, { servername: "shop.test" })).toEqual(["new", "2"]);
  });

  test.each([
    [
      "a bad certificate",
      (https) => ({ ...https, cert: "junk" }),
      /option https .* cannot be used/,
    ],
    [
      "requestCert",
      (https) => ({ ...https, requestCert: true }),
      /change the option https.requestCert/,
    ],
    ["plain HTTP", () => undefined, /change between HTTP and HTTPS .* restart the program/],
  ])("%s on the same port is refused, and the old instance carries on", async (_, change, why) => {
    const warnings = collectWarnings();
    const https = certificate("old");
    const options = [{ https }];
    const { app, web, url, port } = await startNumbered(options);
    options.push({ port, https: change(https) });
    expect([await web.refresh(app), await visit(url)]).toEqual([false, ["old", "1"]]);
    expect(warnings.join()).toMatch(why);
  });

  test("with port 0, a switch from HTTP takes a new port", async () => {
    const { app, web, url } = await startNumbered([{}, { https: certificate("new") }]);
    await web.refresh(app);
    expect(await visit(web.get(app).url)).toEqual(["new", "2"]);
    await expectRefused(url);
  });
});
