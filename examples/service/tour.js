import { setTimeout as sleep } from "node:timers/promises";
import { run } from "appcore/node";
import { visualize } from "appcore/visualizer";
import { tourApp } from "./tourApp.js";

/** Runs an app in which one thing after another goes wrong, round and round until Ctrl-C. */
export async function takeTour() {
  const { app, services, broken } = tourApp();
  app.on("error", (error) => console.log(`Emitted: ${error.message}`));
  console.log(`Visualizer: ${(await visualize(app)).url}`);
  console.log("postgres is slow to start, and search needs three attempts.");
  await run(app);

  /** Each scene's words, what it does, and how many seconds pass before the next. */
  const scenes = [
    ["All is well. Press Ctrl-C at any time, to see invoices take 3.5 s to stop.", () => {}, 3],
    ["The mailer's task crashes in a loop.", () => broken.add("mailer"), 3],
    ["Redis is down for 7 s.", () => broken.add("redis"), 2],
    ["The breaker of payments opens.", () => services.payments.get(app).send({ type: "trip" }), 5],
    ["Redis is back.", () => broken.delete("redis"), 2],
    ["The mailer is mended.", () => broken.delete("mailer"), 9],
    ["A new pool size refreshes postgres, and the 12 services that need it.", growPool, 9],
    ["The optional service suggest is restarted, and cannot connect.", restartSuggest, 5],
    ["suggest can connect again.", () => broken.delete("suggest"), 4],
    ["The program emits an error.", () => app.error(new Error("Order 1042 has no address.")), 5],
  ];

  function growPool() {
    app.set("postgres.poolSize", app.get("postgres.poolSize") + 1);
  }

  function restartSuggest() {
    broken.add("suggest");
    void services.suggest.restart(app);
  }

  for (let index = 0; !app.signal.aborted; index++) {
    const [words, play, seconds] = scenes[index % scenes.length];
    console.log(words);
    play();
    await sleep(seconds * 1000, undefined, { signal: app.signal }).catch(() => {});
  }
}
