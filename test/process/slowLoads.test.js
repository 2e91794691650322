import { expect, test } from "vitest";
import { outcome, program } from "../support/programs.js";

const STORE = `const fetchSecrets = () => sleep(1e6); const acquirer = () => ({});`;
const SHORT = `{ lifecycle: { startTimeout: 1 } }`;

test("the notice after 2 s names the step, and the load may still succeed", async () => {
  const started = program(`
    const fetchSecrets = () => input();
    await run(prepare({ acquirer: () => ({}), configEdits: [fetchSecrets] }));
    console.log("resolved");`);
  await started.printed(/The start is waiting.*waiting for configEdits\[0\] \(fetchSecrets\)/);
  started.child.stdin.write("\n");
  const { code, log } = await outcome(started);
  const notices = started.output.stderr.match(/^The start is waiting/gm);
  expect([code, log, notices.length]).toEqual([0, "resolved", 1]);
});

test.each([
  ["defaults", `prepare({ acquirer: fetchSecrets, defaults: ${SHORT} })`, "the acquirer"],
  [
    "a variable",
    `prepare({ acquirer, configEdits: [fetchSecrets], envPrefix: "SHOP" })`,
    "configEdits[0] (fetchSecrets)",
  ],
  [
    "an override",
    `sleep(1).then(() => prepare({ acquirer: fetchSecrets, overrides: ["lifecycle.startTimeout=1"] }))`,
    "the acquirer",
  ],
  [
    "an inline table",
    `prepare({ acquirer: fetchSecrets, overrides: ["lifecycle={ startTimeout = '1ms' }"] })`,
    "the acquirer",
  ],
  ["the app", `Appcore(${SHORT}).use(configure({ acquirer: fetchSecrets }))`, "the acquirer"],
])("a startTimeout from %s fails a load that hangs, and names the step", async (_, app, step) => {
  const env = { SHOP_LIFECYCLE__START_TIMEOUT: "1ms" };
  const source = `import { configure } from "appcore/node"; ${STORE} run(${app});`;
  const { code, stderr } = await program(source, { env }).exited;
  expect(code).toBe(1);
  expect(stderr).toContain("APPCORE_TIMEOUT: The app did not start within 1 ms");
  expect(stderr).toContain(`waiting for ${step}`);
  expect(stderr.match(/What to do/g)).toHaveLength(1);
});

test("the deadline aborts the acquirer, whose rejection is no second failure", async () => {
  const { code, log, stderr } = await outcome(
    program(`
      const acquirer = ({ signal }) => sleep(1e6, 0, { signal }).finally(() => console.log("aborted"));
      run(prepare({ acquirer, defaults: ${SHORT} }));`),
  );
  expect([code, log, stderr.match(/What to do/g).length]).toEqual([1, "aborted", 1]);
});

test("a load that can never finish names the step", async () => {
  const { stderr } = await program(`run(prepare({ acquirer: never }));`).exited;
  expect(stderr).toMatch(/APPCORE_STUCK.*\n.*waiting for the acquirer/);
});
