import fs from "node:fs";
import { Appcore, defineService, health } from "appcore";
import { metrics, status } from "appcore/inspect";
import { prepare } from "appcore/node";
import { expect, onTestFinished, test, vi } from "vitest";
import { heardApp } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";

const refuse = () => Promise.reject(new Error("sesame was refused"));
const samplesOf = (app) =>
  metrics(app)
    .split("\n")
    .filter((line) => /^\w/.test(line));

/** `mail` is down for an hour, and `worker` does without it. */
async function shop(config) {
  const retry = { attempts: 5, delay: "1h", maxDelay: "1h" };
  const mail = defineService({ name: "mail", optional: true, retry, start: refuse });
  const worker = defineService({ name: "worker", wants: { mail }, start() {} });
  const app = Appcore({ name: "shop", password: "sesame", ...config }).use(mail, worker);
  onTestFinished(() => app.stop());
  await app.reached("running");
  await expect.poll(() => health(app).services.mail.state).toBe("retrying");
  return app;
}

test("status gives the cause, whom it affects and what comes next, masked and as plain data", async () => {
  const found = status(await shop());
  const since = expect.any(Number);
  expect(found).toStrictEqual({
    name: "shop",
    state: "running",
    health: "degraded",
    problems: [
      {
        code: "service.retrying",
        service: "mail",
        message: 'Optional service "mail" is down: ******** was refused',
        since,
        affects: ["worker"],
        next: expect.stringMatching(/^Attempt 2 of 5 follows in \d+ min$/),
      },
    ],
    services: {
      mail: { state: "retrying", since, stale: false, error: "******** was refused" },
      worker: { state: "up", since, stale: false },
    },
  });
  expect(JSON.parse(JSON.stringify(found))).toStrictEqual(found);
});

test("what is due already is said to happen now", async () => {
  const app = await shop();
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 2 * 60 * 60 * 1000 });
  onTestFinished(() => vi.useRealTimers());
  expect(status(app).problems[0].next).toBe("Attempt 2 of 5 follows now");
});

test("a problem ends with its cause", async () => {
  const app = await shop();
  app.set("mail.enabled", false);
  await expect.poll(() => status(app)).toMatchObject({ health: "up", problems: [] });
});

test("a service is still named if its name is also a password", async () => {
  const [{ message }] = status(await shop({ token: "mail" })).problems;
  expect(message).toMatch(/^Optional service "mail" is down/);
});

test("a sub-app's problems name its services as health does", async () => {
  const parent = Appcore().use(await shop());
  onTestFinished(() => parent.stop());
  const { problems, services } = status(parent);
  expect(problems).toMatchObject([{ service: "shop/mail", affects: ["shop/worker"] }]);
  expect(problems[0].message).toMatch(/^In sub-app "shop": Optional service "mail"/);
  expect(Object.keys(services)).toEqual(["shop/mail", "shop/worker"]);
});

test("a sub-app in fail leaves its parent degraded until it is stopped", async () => {
  const parent = await heardApp().app.reached("running");
  onTestFinished(() => parent.stop());
  const child = heardApp().app.use(refuse);
  parent.use(child);
  await child.reached("fail");
  expect(health(parent).status).toBe("degraded");
  await child.stop();
  expect(status(parent)).toMatchObject({ health: "up", problems: [] });
});

test("metrics count starts and failures, whatever the history has dropped", async () => {
  const app = await shop();
  for (let n = 0; n < 1100; n++) app.set("n", n);
  expect(samplesOf(app)).toEqual([
    "appcore_ready 1",
    "appcore_problems 1",
    'appcore_config_reloads_total{result="applied"} 0',
    'appcore_config_reloads_total{result="refused"} 0',
    'appcore_service_up{service="mail"} 0',
    'appcore_service_up{service="worker"} 1',
    'appcore_service_stale{service="mail"} 0',
    'appcore_service_stale{service="worker"} 0',
    'appcore_service_starts_total{service="mail"} 1',
    'appcore_service_starts_total{service="worker"} 1',
    'appcore_service_failures_total{service="mail"} 1',
    'appcore_service_failures_total{service="worker"} 0',
  ]);
  expect(metrics(app)).toContain("# TYPE appcore_service_starts_total counter\n");
  await app.stop();
  expect(samplesOf(app)).toContain("appcore_ready 0");
});

test("a config that does not load is a problem of an app that is still ready, and is counted", async () => {
  const configFile = tempFolder({ "shop.toml": "port = 1" })("shop.toml");
  const app = (await prepare({ configFile })).on("config:error", () => {});
  onTestFinished(() => app.stop());
  await app.reached("running");
  const reload = (text) => (fs.writeFileSync(configFile, text), app.reload());

  await reload("port =");
  expect(status(app)).toMatchObject({ health: "up", problems: [{ code: "config.refused" }] });
  await reload("port = 2");
  await reload("port = 2");
  expect(samplesOf(app)).toEqual([
    "appcore_ready 1",
    "appcore_problems 0",
    'appcore_config_reloads_total{result="applied"} 2',
    'appcore_config_reloads_total{result="refused"} 1',
  ]);
});

test("a name stays text in a label", async () => {
  const parent = Appcore().use(await shop({ name: 'a"b\\c\nd' }));
  onTestFinished(() => parent.stop());
  expect(samplesOf(parent)).toContain('appcore_service_up{service="a\\"b\\\\c\\nd/mail"} 0');
});
