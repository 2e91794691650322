import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { ROOT, tempProject } from "../support/folders.js";
import { bundle, complaintsOf, expectText, servePages } from "../support/pages.js";
import { startNode } from "../support/processes.js";
import { blocksOf, filesOf } from "./blocks.js";

const openPage = useBrowser();
const example = (wanted) => blocksOf("README.md").find(({ info }) => info === wanted).code;
const PACKAGES = ["zod", "xstate", "react", "react-dom", "@statelyai/inspect"];
const TYPES = ["@types/node", "@types/react", "@types/react-dom"];

test("the three examples compile under strict", async () => {
  const sources = {
    "service.mts": example("ts service"),
    "machine.mts": example("ts machine"),
    "component.tsx": example("tsx component"),
  };
  const at = tempProject(sources, [...PACKAGES, ...TYPES]);
  const flags = "--noEmit --strict --skipLibCheck --module nodenext --jsx react-jsx --types node";
  const tsc = [join(ROOT, "node_modules/typescript/bin/tsc"), ...flags.split(" ")];
  const { exited } = startNode([...tsc, ...Object.keys(sources)], { cwd: at() });
  expect(await exited).toMatchObject({ code: 0, stdout: "" });
});

test("the service greets, follows its file, answers appcore status and stops", async () => {
  const at = tempProject({ ...filesOf("README.md"), "main.mjs": example("ts service") }, ["zod"]);
  const service = startNode(["main.mjs"], { cwd: at(), env: { SHOP_WEB__PORT: "0" } });
  const [, url] = await service.printed(/(http\S+) greets from line 3/);
  const greeting = async () => (await fetch(url)).text();
  expect(await greeting()).toBe("Hello");
  fs.writeFileSync(at("shop.toml"), filesOf("README.md")["shop.toml"].replace("Hello", "Hi"));
  await expect.poll(greeting).toBe("Hi");
  const status = await startNode([join(ROOT, "dist/esm/cli.js"), "status"], { cwd: at() }).exited;
  expect(status).toMatchObject({ code: 0, stdout: expect.stringContaining("web") });
  service.child.kill("SIGINT");
  expect((await service.exited).code).toBe(0);
});

test("the machine shows the app in the inspector, masked", async () => {
  const receiver = `import { createBrowserReceiver } from "@statelyai/inspect";
    window.heard = [];
    createBrowserReceiver().subscribe((event) => heard.push(event));`;
  const origin = await servePages({
    "/": { script: await bundle(example("ts machine")) },
    "/inspector": { script: await bundle(receiver) },
  });
  const page = await openPage();
  complaintsOf(page);
  const [inspector] = await Promise.all([page.waitForEvent("popup"), page.goto(origin)]);
  const heard = () => inspector.evaluate(() => JSON.stringify(window.heard ?? []));
  await expect.poll(heard).toContain('"value":"running"');
  await expect.poll(heard).toContain('"name":"inbox"');
  expect(await heard()).not.toContain("s3cret");
});

test("the component keeps the user's choice through a reload", async () => {
  const script = await bundle(example("tsx component").replace(")!)", "))"));
  const page = await openPage();
  complaintsOf(page);
  await page.goto(await servePages({ "/": { script } }));
  await expectText(page, "The theme is light");
  await page.click("button");
  await expectText(page, "The theme is dark");
  await page.reload();
  await expectText(page, "The theme is dark");
});
