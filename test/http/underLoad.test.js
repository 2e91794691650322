import fs from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ROOT, tempFolder } from "../support/folders.js";
import { createPostgres, PASSWORD } from "../support/postgres.js";
import { startNode } from "../support/processes.js";
import { openLongWork, startLoad } from "./load.js";
import { startProxy } from "./proxy.js";

let postgres;
beforeAll(async () => {
  postgres = await createPostgres();
  await postgres.start();
});
afterAll(() => postgres?.remove());

async function startInstance(name) {
  const file = tempFolder()("service.toml");
  function configure({ version, password = PASSWORD, broken = false }) {
    const url = Object.assign(new URL(postgres.url), { password }).href;
    const toml = `lifecycle.drainDelay = "1h"\nweb.broken = ${broken}\ndb = { url = "${url}", version = ${version} }`;
    fs.writeFileSync(`${file}.new`, toml);
    fs.renameSync(`${file}.new`, file);
  }
  configure({ version: 0 });
  const started = startNode([join(ROOT, "test/http/loadedService.js"), file, name]);
  return { ...started, name, configure, url: (await started.printed(/Listening on (\S+)/))[1] };
}

const endedWell = (upload) => ({
  events: expect.stringMatching(/^data: hello\n\n(data: tick\n\n)*$/),
  closeCode: 1001,
  upload: { body: "first half, second half", ...upload },
});

async function expectNoneLost(load, annotate) {
  await load.stop();
  await annotate(`${load.sent} requests sent, ${load.failures.length} lost`);
  expect(load.failures).toEqual([]);
  expect(load.answers).toHaveLength(load.sent);
}

test("a rolling deploy behind a proxy loses no request", async ({ annotate }) => {
  const proxy = await startProxy();
  const names = ["a", "b", "new a", "new b"];
  const [a, b, newA, newB] = await Promise.all(names.map(startInstance));
  for (const { url } of [a, b]) void proxy.follow(url);
  await expect.poll(() => proxy.ready.size).toBe(2);
  const load = startLoad(proxy.url);
  const serves = ({ name }) => expect.poll(() => load.answers.some((one) => one.name === name));

  for (const [old, replacement] of [
    [a, newA],
    [b, newB],
  ]) {
    const work = await openLongWork(proxy.url, `?to=${old.url}`);
    await serves(old).toBe(true);
    old.child.kill("SIGTERM");
    await expect.poll(() => proxy.hasLetGo(old.url)).toBe(true);
    old.child.stdin.write("end the drain");
    expect(await work.finish()).toMatchObject(endedWell({ name: old.name }));
    const { code, stderr } = await old.exited;
    expect([code, stderr]).toEqual([0, ""]);
    expect(old.output.stdout).toContain("Closed pool 0.");
    void proxy.follow(replacement.url);
    await serves(replacement).toBe(true);
  }
  await expectNoneLost(load, annotate);
});

test("20 changes of the config, 5 of them bad, lose no request", async ({ annotate }) => {
  const instance = await startInstance("a");
  const load = startLoad(instance.url);
  const refusals = () =>
    instance.output.stderr.match(/^Service .* keeps its old settings/gm)?.length;
  const good = [0];
  const refused = [];
  let work = await openLongWork(instance.url);

  async function makeGoodChange(version) {
    instance.configure({ version });
    expect(await work.finish()).toMatchObject(endedWell({ version: good.at(-1) }));
    good.push(version);
    await expect.poll(() => load.answers.at(-1)?.version).toBe(version);
    work = await openLongWork(instance.url);
  }
  /** By turns, the database refuses the new pool, or "web" fails after it has called `serve`. */
  async function makeBadChange(version) {
    const isRefused = version % 8 !== 0;
    if (isRefused) refused.push(version);
    instance.configure(
      isRefused ? { version, password: "wrong" } : { version: good.at(-1), broken: true },
    );
    await expect.poll(refusals).toBe(version / 4);
  }

  for (let version = 1; version <= 20; version++) {
    await (version % 4 === 0 ? makeBadChange(version) : makeGoodChange(version));
  }
  await expectNoneLost(load, annotate);
  const versions = new Set(load.answers.map(({ version }) => version));
  expect([...versions.add(0)].sort((x, y) => x - y)).toEqual(good);
  expect(load.connections.size).toBe(20);

  instance.child.kill("SIGINT");
  expect(await work.finish()).toMatchObject(endedWell({ version: 19 }));
  const { code, stdout } = await instance.exited;
  expect(code).toBe(0);
  const closed = stdout.match(/(?<=Closed pool )\d+/g).map(Number);
  // A refused change is tried again until the next one comes, with a new pool each time.
  expect(new Set(closed)).toEqual(new Set([...good, ...refused]));
  expect(closed.filter((version) => good.includes(version))).toHaveLength(good.length);
});
