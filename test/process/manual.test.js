import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { docExample } from "../support/pages.js";
import { startScript } from "../support/processes.js";
import { program } from "../support/programs.js";

test("the manual's report is a real one", async () => {
  const { stderr } = await program(
    `run(Appcore().use({ name: "db", timeout: 20, start: () => sleep(200) }));`,
  ).exited;
  const withoutTimes = (text) => text.trim().replace(/\d+ ms/g, "");
  expect(withoutTimes(stderr)).toBe(withoutTimes(docExample("process.md", "text report")));
});

test("the manual's winston logger gets the message and its fields", async () => {
  const source = docExample("logs-and-traces.md", "js winston");
  const { stdout } = await startScript(source, { packages: ["winston"] }).exited;
  expect(JSON.parse(stdout.trim().split("\n").at(-1))).toMatchObject({
    level: "info",
    message: "The app entered running",
    to: "running",
  });
});

test("the manual's hooks export the spans of a failed start and its rollback", async () => {
  const source = docExample("logs-and-traces.md", "js(?=\\nimport { BasicTracer)").replace(
    "traceTo(app",
    `app.use({ name: "web", start: () => Promise.reject(new Error("boom")) });\n$&`,
  );
  const packages = ["@opentelemetry/sdk-trace-base"];
  expect(await startScript(source, { packages }).exited).toMatchObject({
    code: 1,
    stdout: "start db, start web, appcore.start, stop db, appcore.stop\n",
  });
});

test.each([
  ["is down", (server) => once(server.close(), "close"), true],
  ["never answers", () => {}, true],
  ["is up", (server) => server.on("request", (_, response) => response.end("{}")), false],
])("the manual's tracing exits with 0 when the collector %s", async (_, arrange, isLost) => {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${server.address().port}`,
    // The defaults are made so long that only the manual's own timeout can end the wait in time.
    OTEL_EXPORTER_OTLP_TIMEOUT: "600000",
    OTEL_BSP_EXPORT_TIMEOUT: "600000",
  };
  await arrange(server);

  // A collector that is up must not be taken for lost on a busy machine.
  const otlp = docExample("logs-and-traces.md", "js otlp");
  const exporter = isLost ? otlp : otlp.replace(/timeoutMillis: \d+/, "");
  const source = docExample("logs-and-traces.md", "js(?=\\nimport { BasicTracer)")
    .replace(/^const exporter = .*?^};$/ms, exporter)
    .replace("Appcore()", `Appcore({ lifecycle: { stopTimeout: "1m" } })`);
  const packages = ["@opentelemetry/sdk-trace-base", "@opentelemetry/exporter-trace-otlp-http"];
  const { code, stdout, stderr } = await startScript(source, { packages, env }).exited;
  expect([code, stdout, stderr.includes("Spans were lost")]).toEqual([0, "", isLost]);
});
