import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sleep } from "../support/apps.js";
import { ROOT, tempProject, writeFiles } from "../support/folders.js";
import { startNode } from "../support/processes.js";

/** A copy of the example, so that its saved count stays out of the checkout. */
function copyService(files) {
  const at = tempProject({ "package.json": '{ "type": "module" }' }, ["zod", "xstate"]);
  const filter = (path) => !/[/\\](state|local\.toml)$/.test(path);
  fs.cpSync(join(ROOT, "examples/service"), at(), { recursive: true, filter });
  writeFiles(at(), files ?? {});
  return { at, start: (...args) => startNode([at("main.js"), ...args], { cwd: at() }) };
}

const textAt = async (url, options) => (await fetch(url, options)).text();

async function serviceUrl(service) {
  await service.printed("State: running");
  return (await service.printed(/Service: (\S+)/))[1];
}

test("the service counts hits, follows its files, and carries the count over a restart", async () => {
  const { at, start } = copyService();
  const first = start();
  const url = await serviceUrl(first);
  expect([await textAt(url), await textAt(`${url}ready`)]).toEqual([
    "Hello from appcore. Hits: 1\n",
    "running",
  ]);

  writeFiles(at(), { "local.toml": 'greeting = "Bonjour"' });
  await expect.poll(() => textAt(url)).toMatch(/^Bonjour/);
  const headers = { authorization: "Bearer example-only" };
  expect(await textAt(url, { method: "DELETE" })).toBe("Forbidden\n");
  await textAt(url, { method: "DELETE", headers });
  await textAt(url);

  first.child.kill("SIGTERM");
  const { code, stdout, stderr } = await first.exited;
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout.match(/(?<=State: )\w+/g)).toEqual([
    "startup",
    "ready",
    "running",
    "stopping",
    "stopped",
  ]);
  expect(await textAt(await serviceUrl(start()))).toBe("Bonjour. Hits: 2\n");
});

test("at SIGTERM, every request in flight is answered and counted in the saved file", async () => {
  const { at, start } = copyService({
    "slow.toml": 'server.delay = 1500\nlocations.state = "saved"',
  });
  const service = start("slow.toml");
  const url = await serviceUrl(service);
  const answers = Array.from({ length: 20 }, () => textAt(url));
  // A probe sent after them is answered only once the server has accepted them.
  await sleep(100);
  await textAt(`${url}ready`);
  service.child.kill("SIGTERM");

  expect(new Set(await Promise.all(answers)).size).toBe(20);
  expect((await service.exited).code).toBe(0);
  expect(JSON.parse(fs.readFileSync(at("saved/hits.json"), "utf8"))).toEqual({ count: 20 });
});

test.each([
  ["--fail", /failed to start in plugin "database"/, "failed to start", 1],
  ["--hang", /The start is waiting for/, "connect to db.example", 0],
])("%s stays up, with its visualizer, until Ctrl-C", async (flag, report, problem, code) => {
  const service = copyService().start(flag);
  await service.printed(report);
  // On a busy machine the one line may name an earlier step, so the present problem is asked for.
  const status = [join(ROOT, "dist/esm/cli.js"), "status", "--pid", service.child.pid];
  await expect.poll(async () => (await startNode(status).exited).stdout).toContain(problem);
  await sleep(200);
  expect((await fetch((await service.printed(/Visualizer: (\S+)/))[1])).status).toBe(200);
  service.child.kill("SIGINT");
  expect(await service.exited).toMatchObject({
    code,
    stderr: expect.not.stringContaining("hunter2"),
  });
});

test("--tour runs its app with a visualizer, and stops in good order at Ctrl-C", async () => {
  const tour = copyService().start("--tour");
  await tour.printed("All is well.");
  expect((await fetch((await tour.printed(/Visualizer: (\S+)/))[1])).status).toBe(200);
  tour.child.kill("SIGINT");
  expect((await tour.exited).code).toBe(0);
});

test("a bad file, or a damaged count, is reported and left as it is", async () => {
  const { at, start } = copyService({ "bad.toml": "[server", "state/hits.json": "{" });
  expect(await start("bad.toml").exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("bad.toml:1:"),
  });
  expect(await start().exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Cannot load"),
  });
  expect(fs.readFileSync(at("state/hits.json"), "utf8")).toBe("{");
});

test("the Fastify example serves, answers its probe, and stops in order", async () => {
  const shop = startNode([join(ROOT, "examples/fastify/main.js")]);
  const [, url] = await shop.printed(/Listening on (\S+)/);
  expect([await textAt(`${url}/products`), await textAt(`${url}/ready`)]).toEqual([
    '["tea","coffee"]',
    "running",
  ]);
  shop.child.kill("SIGTERM");
  expect(await shop.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("HTTP closed\nCatalogue closed\n"),
  });
});
