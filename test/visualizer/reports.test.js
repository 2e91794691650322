import fs from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { reportFailures, saveReport } from "appcore/visualizer";
import { describe, expect, test } from "vitest";
import { thrownBy } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { startScript } from "../support/processes.js";
import { quietApp } from "./readers.js";

/** The state that a report ends in, and the messages of its errors. */
function outcomeIn(file) {
  const [, json] = /id="report">(.*?)<\/script>/s.exec(fs.readFileSync(file, "utf8"));
  const { state, errors } = JSON.parse(json).events.find(({ type }) => type === "snapshot");
  return [state, ...errors.map(({ message }) => message)];
}

const broken = { name: "db", start: () => Promise.reject(new Error("refused")) };

describe("saveReport", () => {
  test("makes the folder, and replaces a file with one that only its owner can read", async () => {
    const at = tempFolder({ "old.html": "old" });
    const reader = fs.openSync(at("old.html"));
    await saveReport(quietApp(), at("old.html"));
    await saveReport(quietApp(), pathToFileURL(at("a/b/new.html")));
    // The old file was never written to, so nobody can have read half a report.
    expect(fs.readFileSync(reader, "utf8")).toBe("old");
    fs.closeSync(reader);
    for (const file of [at("old.html"), at("a/b/new.html")]) {
      expect(outcomeIn(file)).toEqual(["startup"]);
      expect(fs.statSync(file).mode & 0o777).toBe(0o600);
    }
    expect(fs.readdirSync(at()).sort()).toEqual(["a", "old.html"]);
  });

  test("holds no secret, whether listed, overridden, removed, or in a key or an error", async () => {
    const app = quietApp({ secretKeys: ["pin"], pin: "listed-1", "pg://me:in-key-2@db": 1 });
    app.defaults("apiKey", "named-3").set("apiKey", "named-4");
    app.set("old.token", "named-5").unset("old");
    app.use(quietApp({ password: "named-6" }));
    app.error(new Error("listed-1 named-3 named-4 named-5 named-6"));
    const file = tempFolder()("report.html");
    await saveReport(app, file);
    expect(outcomeIn(file)[1]).toBe(Array(5).fill("********").join(" "));
    expect(fs.readFileSync(file, "utf8")).not.toMatch(/listed-1|in-key-2|named-\d/);
  });

  test.each(["folder", "file/report.html"])("rejects for %s, and leaves nothing", async (name) => {
    const at = tempFolder({ "folder/kept": "", file: "" });
    const app = quietApp();
    await expect(saveReport(app, at(name))).rejects.toMatchObject({
      code: "APPCORE_REPORT_FAILED",
      message: expect.stringContaining(`could not be written to ${at(name)}: `),
    });
    expect(fs.readdirSync(at()).sort()).toEqual(["file", "folder"]);
    expect(app.errors).toEqual([]);
  });

  test.each([undefined, "", 1, new URL("data:,")])("the file %j is refused", async (file) => {
    const invalid = { code: "APPCORE_INVALID_ARGUMENT" };
    await expect(saveReport(quietApp(), file)).rejects.toMatchObject(invalid);
    expect(thrownBy(() => reportFailures(file))).toMatchObject(invalid);
  });

  test("the CommonJS build saves an app of the ES module build", async () => {
    const file = tempFolder()("report.html");
    await createRequire(import.meta.url)("appcore/visualizer").saveReport(quietApp(), file);
    expect(outcomeIn(file)).toEqual(["startup"]);
  });
});

describe("reportFailures", () => {
  test("writes nothing for an app that had no error, and leaves no listener", async () => {
    const at = tempFolder();
    const listeners = process.listenerCount("exit");
    const app = quietApp().use(reportFailures(at("report.html")));
    await app.reached("running");
    await app.stop();
    expect(fs.readdirSync(at())).toEqual([]);
    expect(process.listenerCount("exit")).toBe(listeners);
  });

  test("writes once a failed start has rolled back, with no stop", async () => {
    const file = tempFolder()("report.html");
    quietApp().use(reportFailures(file), broken);
    await expect.poll(() => outcomeIn(file)).toEqual(["fail.rolledBack", "refused"]);
  });

  test("writes when it is used only after the failure", async () => {
    const file = tempFolder()("report.html");
    const app = quietApp().use(broken);
    await app.reached("fail");
    app.use(reportFailures(file));
    await expect.poll(() => outcomeIn(file)).toEqual(["fail.rolledBack", "refused"]);
  });

  test("has written by the time that a stop after an error is over", async () => {
    const file = tempFolder()("report.html");
    const app = quietApp().use(reportFailures(file));
    await app.reached("running");
    app.error(new Error("heard"));
    expect(fs.existsSync(file)).toBe(false);
    await app.stop();
    expect(outcomeIn(file)).toEqual(["stopped", "heard"]);
  });

  describe("in a process", () => {
    const start = (file, rest) =>
      startScript(
        `import Appcore from "appcore";
         import { run } from "appcore/node";
         import { reportFailures } from "appcore/visualizer";
         const later = () => new Promise(setImmediate).then(() => { throw new Error("refused"); });
         const app = Appcore().use(reportFailures("${file}"));
         ${rest}`,
        { files: { taken: "" } },
      );
    const CRASH = `app.wait(); app.use(later);`;

    test.each([
      ["a failed start under run", `await run(app.use(later));`, "fail.rolledBack"],
      ["an uncaught error under run", `await run(app); later();`, "stopped"],
      [
        "a last hook that fails",
        `await run(app); app.onState("stopped", later).stop();`,
        "stopped",
      ],
      ["an unheard error that crashes it", CRASH, "startup"],
    ])("%s leaves a report, and the exit code 1", async (_, rest, state) => {
      const { at, exited } = start("report.html", rest);
      expect(await exited).toMatchObject({ code: 1, stderr: expect.stringContaining("refused") });
      expect(outcomeIn(at("report.html"))).toEqual([state, "refused"]);
    });

    test.each([
      ["under run", `await run(app.use(later));`],
      ["in a crash", CRASH],
    ])("a failure to write %s is one warning beside the app's failure", async (_, rest) => {
      const { code, stderr } = await start("taken/report.html", rest).exited;
      expect(code).toBe(1);
      expect(stderr).toContain("refused");
      expect(stderr.match(/APPCORE_REPORT_FAILED.*could not be written/g)).toHaveLength(1);
    });
  });
});
