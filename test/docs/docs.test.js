import fs from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT, tempProject } from "../support/folders.js";
import { startNode, startScript } from "../support/processes.js";
import { blocksOf, filesOf, read } from "./blocks.js";

const PACKAGES = [
  "xstate",
  "zod",
  "express",
  "fastify",
  "ws",
  "pino",
  "@opentelemetry/api",
  "@opentelemetry/sdk-trace-base",
  "react",
  "react-dom",
  "vue",
  "@xstate/react",
  "@xstate/vue",
  "@statelyai/inspect",
];
const PAGES = [
  "README.md",
  ...fs.readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));

const examples = PAGES.flatMap((page) =>
  blocksOf(page)
    .filter(({ info }) => info === "js")
    .map(({ code }, index) => [page, index + 1, code]),
);

test.each(examples)("%s, example %i, runs and prints what it says", async (page, _, source) => {
  const { code, stdout, stderr } = await startScript(source, {
    files: filesOf(page),
    packages: PACKAGES,
    // Node 20 marks the fake timers of node:test as experimental.
    env: { NODE_OPTIONS: "--disable-warning=ExperimentalWarning" },
  }).exited;
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).toContain(source.match(/(?<=^\/\/ > ).*\n/gm)?.join("") ?? "");
});

const CLI_PAGE = "docs/command-line.md";
const transcript = blocksOf(CLI_PAGE).find(({ info }) => info === "console").code;

test.each(
  transcript
    .split("$ appcore ")
    .slice(1)
    .map((call) => call.trim().split(/\n([^]*)/)),
)("appcore %s prints what the manual shows", async (args, shown) => {
  const at = tempProject(filesOf(CLI_PAGE));
  const { stdout, stderr } = await startNode([join(ROOT, "dist/esm/cli.js"), ...args.split(" ")], {
    cwd: at(),
  }).exited;
  expect((stdout + stderr).trim().replaceAll(at(), "/srv/shop")).toBe(shown);
});

describe.each(PAGES)("%s", (page) => {
  test("has no broken link", () => {
    const broken = [...read(page).matchAll(/]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(
      ([, path, anchor]) => {
        const file = path ? join(dirname(page), path) : page;
        if (!fs.existsSync(join(ROOT, file))) return true;
        const slug = (heading) =>
          heading
            .toLowerCase()
            .replaceAll(" ", "-")
            .replace(/[^\w-]/g, "");
        return (
          anchor &&
          !read(file)
            .match(/(?<=^#+ ).*/gm)
            .map(slug)
            .includes(anchor)
        );
      },
    );
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test("the manual lists every error code", () => {
  const codesIn = (file) => new Set(read(file).match(/APPCORE_[A-Z_]+/g));
  expect(codesIn("docs/api.md")).toEqual(codesIn("machines/AppcoreError.ts"));
});
