import { execFile } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { ROOT, tempFolder } from "../support/folders.js";
import { complaintsOf } from "../support/pages.js";
import { startNode } from "../support/processes.js";

const EXAMPLE = join(ROOT, "examples/next");
const NO_TELEMETRY = { NEXT_TELEMETRY_DISABLED: "1" };
const FROM_VARIABLE = "password-from-a-variable";
const SECRETS = ["example-private-key", "example-password", FROM_VARIABLE];

const openPage = useBrowser();

async function npm(cwd, ...args) {
  const env = { ...process.env, ...NO_TELEMETRY, NODE_ENV: undefined };
  return (await promisify(execFile)("npm", args, { cwd, env })).stdout;
}

/** Builds the example against the packed package. Returns a folder with the standalone output alone. */
async function buildExample() {
  const at = tempFolder();
  const filter = (path) => !/node_modules|\.next/.test(path.slice(EXAMPLE.length));
  fs.cpSync(EXAMPLE, at(), { recursive: true, filter });
  const [packed] = JSON.parse(await npm(ROOT, "pack", "--json", "--pack-destination", at()));
  await npm(at(), "pkg", "set", `dependencies.appcore=file:${packed.filename}`);
  await npm(at(), "install", "--ignore-scripts", "--no-audit", "--no-fund");
  await npm(at(), "run", "build");

  const deployed = tempFolder();
  fs.renameSync(at(".next/standalone"), deployed("site"));
  fs.renameSync(at(".next/static"), deployed("site/.next/static"));
  return deployed("site");
}

/** The standalone server takes port 0 to mean 3000. */
async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

test("examples/next builds, hydrates without an error, and sends no secret", async () => {
  const site = await buildExample();
  const port = await freePort();
  const server = startNode([join(site, "server.js")], {
    env: {
      ...NO_TELEMETRY,
      HOSTNAME: "127.0.0.1",
      PORT: port,
      SHOP_SITE__TITLE: "Night Shop",
      SHOP_DB__URL: `postgres://shop:${FROM_VARIABLE}@localhost/shop`,
    },
  });
  await server.printed(/Ready/);

  const page = await openPage();
  complaintsOf(page);
  const bodies = [];
  page.on("response", (response) => bodies.push(response.text()));
  const html = await (await page.goto(`http://127.0.0.1:${port}`)).text();
  expect(html).toContain("<h1>Night Shop</h1>");
  expect(html).toMatch(/<strong>startup<.*<strong>waiting</);

  await page.getByText("The app is in running, and the cart is up.").waitFor();
  await page.getByRole("button", { name: "Add to cart (0)" }).click();
  await page.getByRole("button", { name: "Add to cart (1)" }).waitFor();

  const sent = (await Promise.all(bodies)).join();
  expect(sent).toContain("EUR");
  expect(SECRETS.filter((secret) => sent.includes(secret))).toEqual([]);
  // The cart's `start` would have thrown on the server, which has no `window`.
  expect(server.output.stderr).toBe("");
}, 900_000);
