import fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, tempProject } from "../support/folders.js";
import { createPostgres } from "../support/postgres.js";
import { startNode, startScript } from "../support/processes.js";
import { blocksOf, filesOf } from "./blocks.js";

/** What the guide shows, as a pattern. "…" stands for anything, and port 3000 for any port. */
function patternOf(shown) {
  const escaped = shown.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  return new RegExp(`^${escaped.replaceAll(":3000", ":\\d+").replace(/\n?…\n?/g, "[^]*")}$`);
}

/** Plays the few shell commands that the guide has, in a folder. */
function terminal(at) {
  let job;
  let taken = 0;
  const tidy = (text) => text.replaceAll(at(), "/srv/shop").trim();

  function start(line) {
    const words = line.replace("npx appcore", `node ${join(ROOT, "dist/esm/cli.js")}`).split(" ");
    const variables = words.splice(0, words.indexOf("node")).map((word) => word.split("="));
    const port = fs.existsSync(at("web.js")) ? { SHOP_WEB__PORT: "0" } : {};
    return startNode(words.slice(1), {
      cwd: at(),
      env: { ...port, ...Object.fromEntries(variables) },
    });
  }

  async function expectFromJob(pattern) {
    await expect.poll(() => tidy(job.output.stdout.slice(taken))).toMatch(pattern);
    taken = job.output.stdout.length;
  }

  const commands = [
    [
      /^(.*) &$/,
      (pattern, line) => {
        job = start(line);
        taken = 0;
        return expectFromJob(pattern);
      },
    ],
    [
      /^echo "(.*)" >> (.*)$/,
      (pattern, text, file) => {
        fs.appendFileSync(at(file), `${text}\n`);
        return expectFromJob(pattern);
      },
    ],
    [
      /^curl http:[^ ]*:3000(.*)$/,
      async (pattern, path) => {
        const [origin] = /http:\S+/.exec(job.output.stdout);
        expect(await (await fetch(origin + path)).text()).toMatch(pattern);
      },
    ],
    [
      /^kill %1$/,
      async () => {
        job.child.kill("SIGTERM");
        const { code, stderr } = await job.exited;
        expect([code, stderr]).toEqual([0, ""]);
      },
    ],
    [
      /^(.*)$/,
      async (pattern, line) => {
        const { stdout, stderr } = await start(line).exited;
        expect(tidy(stdout + stderr)).toMatch(pattern);
      },
    ],
  ];

  return function expectOutput(line, shown) {
    const [form, play] = commands.find(([form]) => form.test(line));
    return play(patternOf(shown), ...form.exec(line).slice(1));
  };
}

test("each step of the getting-started guide prints what it shows", async () => {
  const postgres = await createPostgres();
  onTestFinished(() => postgres.remove());
  await postgres.start();
  const at = tempProject({ "package.json": '{ "type": "module" }' }, ["zod", "pg", "express"]);
  const expectOutput = terminal(at);
  let commands = 0;

  for (const { info, code } of blocksOf("docs/getting-started.md")) {
    const text = code.replaceAll(":5432", `:${new URL(postgres.url).port}`);
    const [language, file] = info.split(" ");
    if (file) fs.writeFileSync(at(file), text);
    for (const step of language === "console" ? text.split(/^\$ /m).slice(1) : []) {
      const [line, shown = ""] = step.trim().split(/\n([^]*)/);
      await expectOutput(line, shown);
      commands++;
    }
  }
  expect(commands).toBeGreaterThan(10);
}, 120_000);

test("the program of the production page runs, and drains at SIGTERM", async () => {
  const page = "docs/production.md";
  const { code } = blocksOf(page).find(({ info }) => info === "js production");
  const { child, printed, exited } = startScript(
    code.replace('"0.0.0.0", port: 3001', '"127.0.0.1", port: 0'),
    {
      files: filesOf(page),
      packages: ["zod", "pino"],
      env: {
        SHOP_WEB__HOST: "127.0.0.1",
        SHOP_WEB__PORT: "0",
        SHOP_LIFECYCLE__DRAIN_DELAY: "10ms",
      },
    },
  );
  await printed('"to":"running"');
  child.kill("SIGTERM");
  expect(await exited).toMatchObject({
    code: 0,
    stderr: "",
    stdout: expect.stringContaining('"to":"draining"'),
  });
});
