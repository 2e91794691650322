import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { BlockList } from "node:net";
import { text } from "node:stream/consumers";
import { createSecureContext } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { deferred } from "../support/apps.js";
import { certificate, open, rawClient, refusalOf, serveOnly, textAt } from "./serving.js";

const hello = (_, response) => response.end("hello");

/** What `ask` gets from a server under `serve`, and from its twin in plain Node. Node's versions differ. */
async function besidePlainNode(create, options, ask) {
  const server = create().listen(0, "127.0.0.1");
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  const { port } = server.address();
  const url = `${options.https ? "https" : "http"}://127.0.0.1:${port}`;
  return {
    served: await ask(await serveOnly(create(), options)),
    plain: await ask({ server, port, url }),
  };
}

test("blockList applies as in plain Node", async () => {
  const keys = certificate("shop");
  const blockList = new BlockList();
  blockList.addAddress("127.0.0.1");
  const { served, plain } = await besidePlainNode(
    () => https.createServer({ ...keys, blockList }, hello),
    { https: keys },
    ({ url }) => textAt(url, { ca: keys.cert }).catch(() => "blocked"),
  );
  expect(served).toBe(plain);
});

test("shouldUpgradeCallback applies as in plain Node", async () => {
  const refuse = (_, socket) => socket.end("HTTP/1.1 418 Upgraded\r\n\r\n");
  const { served, plain } = await besidePlainNode(
    () => http.createServer({ shouldUpgradeCallback: () => false }, hello).on("upgrade", refuse),
    {},
    async ({ url }) =>
      (await open(url, { headers: { connection: "upgrade", upgrade: "chat" } })).statusCode,
  );
  expect(served).toBe(plain);
});

test("the body of an upgrade request goes where plain Node sends it", async () => {
  let upgraded;
  const onUpgrade = (request, stream, head) => {
    stream.end("HTTP/1.1 101 Switching Protocols\r\n\r\n");
    upgraded.resolve(Promise.all([text(request), text(stream).then((rest) => head + rest)]));
  };
  const { served, plain } = await besidePlainNode(
    () => http.createServer().on("upgrade", onUpgrade),
    {},
    async (serving) => {
      upgraded = deferred();
      const { socket, receives } = await rawClient(serving, { allowHalfOpen: true });
      socket.write(
        "POST / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: chat\r\nContent-Length: 4\r\n\r\n",
      );
      await receives("101");
      socket.end("bodychat");
      return upgraded.promise;
    },
  );
  expect([served, served.join("")]).toEqual([plain, "bodychat"]);
});

test("the options for sockets apply, and a method that a library added stays behind", async () => {
  const given = Object.assign(http.createServer({ highWaterMark: 99 }), { close() {} });
  given.on("request", ({ socket }, response) => response.end(`${socket.readableHighWaterMark}`));
  const { app, server, url } = await serveOnly(given);
  expect(await textAt(url)).toBe("99");
  await app.stop();
  expect(server.close).not.toBe(given.close);
});

test.each([
  ["IncomingMessage", { IncomingMessage: class extends http.IncomingMessage {} }],
  ["ServerResponse", { ServerResponse: class extends http.ServerResponse {} }],
  ["uniqueHeaders", { uniqueHeaders: ["link"] }],
])("%s cannot be read, and is refused by name", async (name, options) => {
  expect((await refusalOf(http.createServer(options))).message).toMatch(
    new RegExp(`option ${name} `, "i"),
  );
});

test("an HTTPS server's SNICallback is refused, unless the option https has it too", async () => {
  const keys = certificate("shop");
  const options = { ...keys, SNICallback: (_, done) => done(null, createSecureContext(keys)) };
  const given = https.createServer(options, hello);
  expect((await refusalOf(given, { https: keys })).message).toMatch(/SNICallback.*option https/i);
  expect(await textAt((await serveOnly(given, { https: options })).url, { ca: keys.cert })).toBe(
    "hello",
  );
});

test("an HTTPS server that offers h2 is refused", async () => {
  const keys = certificate("shop");
  const given = https.createServer({ ...keys, ALPNProtocols: ["h2", "http/1.1"] });
  expect((await refusalOf(given, { https: keys })).message).toContain('cannot offer "h2"');
});
