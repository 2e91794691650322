// What a user's tests do, written once for every test runner.
const assert = require("node:assert/strict");
const fs = require("node:fs");

/** Writes a config file and a `.env`, and returns the options of `prepare` that watch them. */
function watchedFiles() {
  fs.writeFileSync("shop.toml", 'port = 1\ntitle = "Shop"\n');
  fs.writeFileSync(".env", "SHOP_PORT=2\n");
  return { configFile: "shop.toml", environment: true, envPrefix: "SHOP", watch: true };
}

module.exports = function addTests({ test, timers, appcore, node: { prepare } }) {
  const { Appcore, defineService } = appcore;
  const db = defineService({ name: "db", start: async () => "pool" });

  const withFakeTimers = (name, scenario) =>
    test(name, async () => {
      const { setTimeout: real } = globalThis;
      timers.fake();
      try {
        assert.notEqual(globalThis.setTimeout, real);
        await scenario();
      } finally {
        timers.restore();
      }
    });

  withFakeTimers("an app starts and stops while the timers stand still", async () => {
    const app = Appcore().use({ name: "cache", start: async () => {} }, db);
    await app.reached("running");
    assert.equal(db.get(app), "pool");
    await app.stop();
    assert.equal(app.state, "stopped");
  });

  withFakeTimers("so does one from prepare, with .env and watch", async () => {
    const app = await prepare({ ...watchedFiles(), plugins: [db] });
    await app.reached("running");
    assert.equal(app.get("port"), 2);
    assert.equal(await app.reload(), true);
    await app.stop();
  });

  withFakeTimers("advancing the timers drives a start, with no await", () => {
    const app = Appcore();
    assert.equal(app.state, "startup");
    timers.advance(1);
    timers.advance(1);
    assert.equal(app.state, "running");
  });

  withFakeTimers("advancing the timers reaches the start's deadline", async () => {
    const app = Appcore({ lifecycle: { startTimeout: 30_000 } }).on("error", () => {});
    app.wait("the database");
    const running = app.reached("running");
    timers.advance(29_000);
    assert.equal(app.state, "startup");
    timers.advance(2000);
    await assert.rejects(running, /the database/);
  });

  test("watch follows a change to the file", async () => {
    const options = watchedFiles();
    const app = await (await prepare(options)).reached("running");
    const changed = new Promise((resolve) => app.watch("title", resolve));
    fs.writeFileSync(options.configFile, 'port = 1\ntitle = "Store"\n');
    assert.equal(await changed, "Store");
    await app.stop();
  });

  test("YAML and JSON load, and a setting is saved", async () => {
    fs.writeFileSync("more.yaml", "a: 1");
    fs.writeFileSync("more.json", '{ "b": 2 }');
    const app = await prepare({ ...watchedFiles(), files: ["more.yaml", "more.json"] });
    assert.equal((await app.save("title", "Store")).value, "Store");
    assert.equal(app.get("a") + app.get("b"), 3);
    await app.stop();
  });

  test("the app has its directories on macOS", async () => {
    Object.defineProperty(process, "platform", { value: "darwin" });
    const app = await prepare({ application: { name: "shop" } });
    assert.match(app.directories.cache, /Library.Caches.shop$/);
    await app.stop();
  });
};
