import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempFolder } from "../support/folders.js";
import { startNode } from "../support/processes.js";

const EXAMPLE = join(ROOT, "examples/notes");
const TEMPLATE = fs.readFileSync(join(EXAMPLE, "data/configuration/general.toml"), "utf8");

/** A user with a home of their own, who works in project/src. */
function user(files) {
  const at = tempFolder({ "project/src/.keep": "", ...files });
  const env = { XDG_CONFIG_HOME: at("config"), XDG_DATA_HOME: at("data") };
  const node = (args, more) =>
    startNode(args, { cwd: at("project/src"), env: { ...env, ...more } }).exited;
  const notes = (line, more) => node([join(EXAMPLE, "main.js"), ...line.split(" ")], more);
  return { at, node, notes, own: at("config/notes/general.toml") };
}

test("the first run copies the template, and config set changes one line of it", async () => {
  const { notes, own } = user();
  await notes("add one");
  await notes("add two");
  expect(fs.readFileSync(own, "utf8")).toBe(TEMPLATE);
  expect(await notes("config set pageSize 1")).toMatchObject({
    code: 0,
    stdout: `pageSize = 1 (${own})\n`,
    stderr: "",
  });
  expect(fs.readFileSync(own, "utf8")).toBe(TEMPLATE.replace("pageSize = 10", "pageSize = 1"));
  expect((await notes("show")).stdout).toBe("two\n");
  expect((await notes("config get pageSize")).stdout).toBe("1\n");
});

test("a project's file, a variable and a flag each win over the user's file", async () => {
  const { at, notes } = user({ "project/.notes.toml": 'notebook = "work"' });
  expect((await notes("config list --page-size 3", { NOTES_ORDER: "oldest" })).stdout).toBe(
    `notebook = "work" (${at("project/.notes.toml")})\npageSize = 3 (--page-size)\norder = "oldest" (NOTES_ORDER)\n`,
  );
});

test("--project starts a project's file, and unset goes back to the user's value", async () => {
  const { at, notes, own } = user();
  await notes("config set order oldest --project");
  expect(fs.readFileSync(at("project/src/.notes.toml"), "utf8")).toBe('order = "oldest"\n');
  expect((await notes("config unset order")).stdout).toBe(`order = "newest" (${own})\n`);
});

test("a bad flag is named, and a bad value is not saved", async () => {
  const { notes, own } = user();
  const refused = (text) => ({ code: 1, stderr: expect.stringContaining(text) });
  expect(await notes("show --page-size 0")).toMatchObject(refused("--page-size"));
  expect(await notes("config set pageSize 500")).toMatchObject(refused("pageSize"));
  expect(fs.readFileSync(own, "utf8")).toBe(TEMPLATE);
});

test("the appcore command reads the same files through --options, and any format through --file", async () => {
  const { node } = user({
    "project/.notes.toml": 'notebook = "work"',
    "project/src/ci.yaml": "order: oldest",
  });
  const command = [join(ROOT, "dist/esm/cli.js"), "config", "--json", "--file", "ci.yaml"];
  const { stdout } = await node([...command, "--options", join(EXAMPLE, "options.js")]);
  expect(JSON.parse(stdout)).toEqual({ notebook: "work", pageSize: 10, order: "oldest" });
});
