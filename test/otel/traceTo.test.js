import { SpanStatusCode } from "@opentelemetry/api";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from "@opentelemetry/sdk-trace-base";
import { Appcore, defineService } from "appcore";
import { traceTo } from "appcore/otel";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";

const BEGIN = Date.UTC(2030, 0, 1);

beforeEach(() => void vi.useFakeTimers({ toFake: ["Date"], now: BEGIN }));
afterEach(() => void vi.useRealTimers());

/** Work that moves the clock on, and then fails if it is given an error's text. */
const takes = (ms, text) => async () => {
  await Promise.resolve();
  vi.setSystemTime(Date.now() + ms);
  if (text) throw new Error(text);
};

/** Traces an app. `lines()` gives each exported span as `parent > name from-to`, with any error. */
function traced(app) {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  const remove = traceTo(app, provider.getTracer("test"));
  const spans = () => exporter.getFinishedSpans();
  const since = ([seconds, nanos]) => seconds * 1000 + Math.round(nanos / 1e6) - BEGIN;
  const pathOf = ({ name, attributes, parentSpanContext }) => {
    const parent = spans().find((one) => one.spanContext().spanId === parentSpanContext?.spanId);
    const own = attributes["appcore.app"] === "admin" ? `${name} (admin)` : name;
    return parent ? `${pathOf(parent)} > ${own}` : own;
  };
  const lineOf = (span) => {
    const error = span.status.code === SpanStatusCode.ERROR ? `: ${span.status.message}` : "";
    return `${pathOf(span)} ${since(span.startTime)}-${since(span.endTime)}${error}`;
  };
  return { spans, remove, lines: () => spans().map(lineOf) };
}

describe.each(["before the start", "after the stop"])("attached %s", (when) => {
  /** Takes an app through `life` and a stop. What is traced is read in its last hook at the latest. */
  async function trace(config, life) {
    const app = Appcore({ name: "shop", ...config }).on("error", () => {});
    const early = when === "before the start" ? traced(app) : undefined;
    await life(app);
    await app.reached("running").catch(() => {});
    await app.stop().catch(() => {});
    return early ?? traced(app);
  }

  test("a start and a stop have a child for each plugin, at their true times", async () => {
    const { lines, spans } = await trace({ lifecycle: { drainDelay: "1h" } }, async (app) => {
      app.use(
        { name: "db", start: takes(30), stop: takes(4) },
        defineService({
          name: "web",
          after: ["db"],
          start: ({ defer }) => (defer(takes(2)), takes(5)()),
        }),
      );
      await app.reached("running");
      await takes(65)();
      app.actor.send({ type: "drain" });
      await takes(10)();
    });
    expect(lines()).toEqual([
      "appcore.start > start db 0-30",
      "appcore.start > start web 30-35",
      "appcore.start 0-35",
      "appcore.stop > appcore.drain 100-110",
      "appcore.stop > stop web 110-112",
      "appcore.stop > stop db 112-116",
      "appcore.stop 100-116",
    ]);
    expect(spans()[0].attributes).toEqual({ "appcore.app": "shop", "appcore.plugin": "db" });
  });

  test("each attempt is a span, with its masked error", async () => {
    const attempts = [takes(3, "denied sesame"), takes(4, "at pg://u:tahini@h"), takes(5)];
    const retry = { attempts: 3, delay: 1 };
    const { lines, spans } = await trace({ token: "sesame" }, (app) =>
      app.use(defineService({ name: "db", retry, start: () => attempts.shift()() })),
    );
    expect(lines().slice(0, 4)).toEqual([
      "appcore.start > start db 0-3: denied ********",
      "appcore.start > start db 3-7: at pg://u:********@h",
      "appcore.start > start db 7-12",
      "appcore.start 0-12",
    ]);
    expect(spans().flatMap(({ attributes }) => attributes["appcore.attempt"] ?? [])).toEqual([
      1, 2, 3,
    ]);
    expect(spans()[0].events[0].attributes).toMatchObject({
      "exception.type": "Error",
      "exception.stacktrace": expect.stringContaining("traceTo.test.js"),
    });
    const exported = spans().map(({ name, attributes, events, status }) => [
      name,
      attributes,
      events,
      status,
    ]);
    expect(JSON.stringify(exported)).not.toMatch(/sesame|tahini/);
  });

  test("a failed start is followed by its rollback", async () => {
    const { lines, spans } = await trace({}, (app) =>
      app.use(
        { name: "log", stop: takes(2, "full") },
        { name: "db", needs: ["log"], start: takes(8, "refused") },
        { name: "web", needs: ["db"] },
      ),
    );
    expect(lines()).toEqual([
      "appcore.start > start log 0-0",
      "appcore.start > start db 0-8: refused",
      "appcore.start 0-8: refused",
      "appcore.stop > stop log 8-10: full",
      "appcore.stop 8-10: full",
    ]);
    expect(spans().at(-1).attributes["appcore.state"]).toBe("fail.rolledBack");
  });

  test("a plugin that never finishes is exported too", async () => {
    const hang = () => new Promise(() => {});
    const { spans } = await trace({ lifecycle: { startTimeout: 10 } }, (app) =>
      app.use(hang, { name: "db", start: hang }, defineService({ name: "cache", start: hang })),
    );
    const byName = Object.fromEntries(spans().map((span) => [span.name, span]));
    expect(byName["start hang"].attributes["appcore.unfinished"]).toBe(true);
    for (const name of ["appcore.start", "start db", "start cache"]) {
      expect(byName[name].status.code).toBe(SpanStatusCode.ERROR);
    }
  });

  test("a sub-app's spans lie inside its parent's", async () => {
    const { lines } = await trace({}, (app) => {
      const admin = Appcore({ name: "admin" }).use({ name: "ui", start: takes(6), stop: takes(1) });
      app.use(admin).ready(() => admin.reached("running"));
    });
    expect(lines().filter((line) => line.includes("admin"))).toEqual([
      "appcore.start > appcore.start (admin) > start ui (admin) 0-6",
      "appcore.start > appcore.start (admin) 0-6",
      "appcore.stop > appcore.stop (admin) > stop ui (admin) 6-7",
      "appcore.stop > appcore.stop (admin) 6-7",
    ]);
  });
});

test("every span has ended by the time of a running or a stopped hook", async () => {
  const app = Appcore().use({ name: "db", stop() {} });
  const { spans } = traced(app);
  const counts = [];
  for (const state of ["running", "stopped"]) app.onState(state, () => counts.push(spans().length));
  await app.reached("running");
  await app.stop();
  expect(counts).toEqual([2, 4]);
});

test("the remover ends what is open, and nothing follows", async () => {
  const app = Appcore().use({ name: "db", start: takes(5) });
  const { lines, remove } = traced(app);
  remove();
  await app.stop();
  expect(lines()).toEqual(["appcore.start > start db 0-0", "appcore.start 0-0"]);
});

test("what is no tracer is refused", () => {
  expect(() => traceTo(Appcore(), new BasicTracerProvider())).toThrow(/an OpenTelemetry tracer/);
});

test("each try of a refresh, and a restart, is a span with its starts and stops", async () => {
  const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  let starts = 0;
  let finish;
  const close = () => new Promise((done) => (finish = done));
  const db = defineService({
    name: "db",
    optional: true,
    refreshable: true,
    config: { "~standard": { version: 1, vendor: "test", validate: (value) => ({ value }) } },
    retry: { delay: 1 },
    start({ defer }) {
      if (++starts === 1) defer(close);
      if (starts === 2) throw new Error("denied");
    },
  });
  const app = Appcore({ db: { size: 1 }, lifecycle: { stopTimeout: 20 } }).use(db);
  const { spans, lines } = traced(app);
  await app.reached("running");
  app.set("db.size", 2);
  await expect.poll(() => warning.mock.calls.join()).toContain("still finishing");
  warning.mockRestore();
  finish();
  await expect.poll(() => spans().filter(({ name }) => name === "appcore.refresh")).toHaveLength(2);
  await db.restart(app);
  await app.stop();

  const changes = lines()
    .map((line) => line.replace(/ \d+-\d+/, ""))
    .filter((line) => line.startsWith("appcore.re"));
  expect(changes).toEqual([
    "appcore.refresh > start db: denied",
    "appcore.refresh: denied",
    "appcore.refresh > start db",
    "appcore.refresh > stop db",
    "appcore.refresh",
    "appcore.restart > stop db",
    "appcore.restart > start db",
    "appcore.restart",
  ]);
  expect(spans().find(({ name }) => name === "stop db").attributes).toMatchObject({
    "appcore.instance": 1,
    "appcore.optional": true,
    "appcore.waiting_for": ['The cleanup "close" of service "db"'],
  });
  expect(spans().flatMap(({ attributes }) => attributes["appcore.try"] ?? [])).toEqual([1, 2, 1]);
});

test.each([
  ["code", Object.assign(new Error("refused"), { code: "ECONNREFUSED" }), "ECONNREFUSED"],
  ["class", new TypeError("bad"), "TypeError"],
  ["lack of either", "a text", "_OTHER"],
])("a failed step's error.type tells the error's %s", async (_, error, type) => {
  const app = Appcore().on("error", () => {});
  const { spans } = traced(app);
  app.use({ name: "cache", start() {} }).use({ name: "db", start: () => Promise.reject(error) });
  await app.reached("fail");
  await app.stop().catch(() => {});
  const typeOf = (name) => spans().find((span) => span.name === name).attributes["error.type"];
  expect(["start db", "appcore.start", "start cache"].map(typeOf)).toEqual([type, type, undefined]);
});
