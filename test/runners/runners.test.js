import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempFolder } from "../support/folders.js";
import { startNode } from "../support/processes.js";

const { dependencies } = JSON.parse(fs.readFileSync(join(ROOT, "package.json"), "utf8"));

/** A user's project. appcore is copied, because runners transform a package that is only linked. */
function userProject() {
  const at = tempFolder({ "package.json": '{ "type": "module" }' });
  fs.cpSync(join(ROOT, "test/runners/project"), at(), { recursive: true });
  for (const part of ["package.json", "dist/esm", "dist/cjs"]) {
    const filter = (path) => !path.endsWith("types");
    fs.cpSync(join(ROOT, part), at("node_modules/appcore", part), { recursive: true, filter });
  }
  for (const name of [...Object.keys(dependencies), "jest", "jest-environment-jsdom", "vitest"]) {
    fs.mkdirSync(at("node_modules", name, ".."), { recursive: true });
    fs.symlinkSync(join(ROOT, "node_modules", name), at("node_modules", name), "junction");
  }
  return at;
}

// The longer limits are for a busy machine. Jest also reports whatever would keep it from exiting.
const JEST = "node_modules/jest/bin/jest.js jest.spec --testTimeout=30000 --detectOpenHandles";
const JEST_ESM = `--experimental-vm-modules ${JEST.replace("jest.spec", "jest-esm.spec")}`;
const VITEST = "node_modules/vitest/vitest.mjs run vitest.spec --testTimeout=30000";

test.each([
  ["Jest", JEST, /Tests: +7 passed, 7 total/],
  ["Jest in jsdom", `${JEST} --env=jsdom`, /Tests: +7 passed, 7 total/],
  ["Jest with ES modules", JEST_ESM, /Tests: +8 passed, 8 total/],
  ["Vitest", VITEST, /Tests +7 passed \(7\)/],
  ["node:test", "--test-reporter=tap node.spec.js", /# pass 7\n# fail 0/],
])("a user's tests pass under %s, with its fake timers too", async (_, command, summary) => {
  const at = userProject();
  const env = { NO_COLOR: "1", TMPDIR: tempFolder()() }; // Jest and Vitest keep caches there.
  const { code, stdout, stderr } = await startNode(command.split(" "), { cwd: at(), env }).exited;
  expect(stdout + stderr).toMatch(summary);
  expect(stdout + stderr).not.toMatch(/open handle/);
  expect(code).toBe(0);
});
