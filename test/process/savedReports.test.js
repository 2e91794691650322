import fs from "node:fs";
import { expect, test } from "vitest";
import { tempFolder } from "../support/folders.js";
import { program, takePort } from "../support/programs.js";

const LOADED = `prepare({ acquirer: () => secret, plugins: [reporter] })`;

test.each([
  ["a taken port of the probes", `run(app(), { probes: { port } })`, "APPCORE_LISTEN_FAILED"],
  ["a bad option", `run(app(), { logger: {} })`, "APPCORE_INVALID_ARGUMENT"],
  ["a bad option, during a load", `run(${LOADED}, { logger: {} })`, "APPCORE_INVALID_ARGUMENT"],
  [
    "a load that a schema refuses",
    `const validate = () => ({ issues: [{ message: "bad sesame", path: ["token"] }] });
     const schema = { "~standard": { version: 1, vendor: "test", validate } };
     run(prepare({ acquirer: () => secret, schema, plugins: [plugin("db"), reporter] }))`,
    "APPCORE_INVALID_CONFIG",
  ],
  [
    "a task of a sub-app",
    `const start = ({ task }) => task(() => fail("bad sesame"));
     run(app().use(Appcore().use(defineService({ name: "worker", start }))))`,
    "APPCORE_SERVICE_FAILED",
  ],
  [
    "a passed shutdownTimeout",
    `const hung = app().set("lifecycle.shutdownTimeout", 20).defer(() => (busy(), never()));
     run(hung)`,
    "APPCORE_TIMEOUT",
  ],
])("under run, reportFailures saves a masked report of %s", async (_, source, errorCode) => {
  const file = tempFolder({})("report.html");
  const port = await takePort();
  const { code, stdout, stderr } = await program(`
    import { reportFailures } from "appcore/visualizer";
    const port = ${port};
    const secret = { token: "sesame" };
    const reporter = reportFailures(${JSON.stringify(file)});
    const app = () => Appcore(secret).use(reporter);
    ${source}`).exited;
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr.match(/What went wrong/g)).toHaveLength(1);
  const [, history] = /id="report">(.*?)<\/script>/s.exec(fs.readFileSync(file, "utf8"));
  expect(history).toContain(errorCode);
  expect(history).not.toContain("sesame");
});
