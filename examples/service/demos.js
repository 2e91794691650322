import { setTimeout as sleep } from "node:timers/promises";

/** Plugins that go wrong on purpose, for `--fail` and `--hang`. */
export const demos = {
  fail: {
    name: "database",
    needs: ["counter"],
    async start() {
      await sleep(200);
      const cause = new Error("connect ECONNREFUSED postgres://shop:hunter2@db.example/shop");
      throw new Error("The database is not reachable.", { cause });
    },
  },

  hang: {
    name: "database",
    needs: ["counter"],
    start(app) {
      app.set("lifecycle.startTimeout", 0);
      const release = app.wait("connect to db.example");
      app.signal.addEventListener("abort", release);
    },
  },
};
