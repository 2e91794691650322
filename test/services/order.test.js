import { Appcore } from "appcore";
import { describe, expect, test } from "vitest";
import { deferred, sleep } from "../support/apps.js";
import { loggedServices } from "../support/services.js";

/** A start whose cleanup takes a while, as a server's does under a request. */
const slowToStop = ({ defer }) => defer(() => sleep(20));

async function stopLogOf(app, log) {
  await app.reached("running");
  log.length = 0;
  await app.stop();
  return log;
}

describe("whatever waited for something at the start has stopped before that stops", () => {
  test("through plain plugins that have no stop", async () => {
    const { log, service } = loggedServices();
    const app = Appcore().use(
      service("db"),
      { name: "repo", needs: ["db"] },
      { name: "model", needs: ["repo"] },
      service("web", { after: ["model"], start: slowToStop }),
    );
    expect(await stopLogOf(app, log)).toEqual(["-web1", "-db1"]);
  });

  test("when a service comes after another service", async () => {
    const { log, service } = loggedServices();
    const app = Appcore().use(service("db"), service("web", { after: ["db"], start: slowToStop }));
    expect(await stopLogOf(app, log)).toEqual(["-web1", "-db1"]);
  });

  test("among the instances of a refresh, which start in that order too", async () => {
    const { log, service } = loggedServices();
    const vault = service("vault", { refreshable: true });
    const fields = { refreshable: true, needs: { vault } };
    const db = service("db", { ...fields, start: () => sleep(20).then(() => log.push("db up")) });
    const web = service("web", { ...fields, after: ["db"], start: slowToStop });
    const app = await Appcore().use(web, db).reached("running");
    log.length = 0;
    await vault.refresh(app);
    await expect
      .poll(() => log)
      .toEqual(["+vault2", "+db2", "db up", "+web2", "-web1", "-db1", "-vault1"]);
  });
});

describe("a sub-app", () => {
  const slowToStart = () => sleep(10);

  test("stops before the services that were used before it, and before all that they need", async () => {
    const { log, service } = loggedServices();
    const tunnel = {
      name: "tunnel",
      start: (app) => sleep(5).then(() => app.defer(() => log.push("deferred"))),
      stop: () => log.push("tunnel"),
    };
    const api = Appcore().use(service("web", { start: slowToStop }));
    const app = Appcore().use(
      tunnel,
      service("db", { after: ["tunnel"], start: slowToStart }),
      api,
    );
    const stops = await stopLogOf(app, log);
    expect(stops.filter((entry) => entry !== "deferred")).toEqual(["-web1", "-db1", "tunnel"]);
  });

  test("holds back what a plugin deferred in its start, along with the plugin", async () => {
    const { log, service } = loggedServices();
    const tunnel = {
      name: "tunnel",
      needs: ["vault"],
      start: (app) => void app.defer(() => log.push("tunnel")),
    };
    const api = Appcore().use(service("web", { start: slowToStop }));
    const vault = service("vault", { start: slowToStart });
    const app = Appcore().use(vault, tunnel, service("db", { after: ["tunnel"] }), api);
    expect(await stopLogOf(app, log)).toEqual(["-web1", "-db1", "tunnel", "-vault1"]);
  });

  test("stops after a service that was used after it", async () => {
    const { log, service } = loggedServices();
    const api = Appcore().use(service("web"));
    const app = Appcore().use(api, service("proxy", { start: slowToStop }));
    expect(await stopLogOf(app, log)).toEqual(["-proxy1", "-web1"]);
  });
});

test("a plain plugin that is added during a refresh gets the new value", async () => {
  const { log, service } = loggedServices();
  const gate = deferred();
  const start = (_, count) => (count > 1 ? gate.promise : undefined);
  const db = service("db", { refreshable: true, start });
  const app = await Appcore().use(db).reached("running");
  const refreshed = db.refresh(app);
  await expect.poll(() => log).toContain("+db2");
  app.use({ name: "seed", needs: ["db"], start: () => log.push(`seed ${db.get(app)}`) });
  gate.resolve();
  expect([await refreshed, app.errors]).toEqual([true, []]);
  expect(log).toContain("seed db2");
});
