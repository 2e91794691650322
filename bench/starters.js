import assert from "node:assert/strict";
import { Appcore } from "appcore";
import avvio from "avvio";

const counted = (start) => async (count) => {
  let started = 0;
  await start(count, async () => void started++);
  assert.equal(started, count);
};

/** Each starts a number of async plugins, and checks that all of them ran. */
export const starters = {
  appcore: counted((count, plugin) => {
    const app = Appcore();
    for (let index = 0; index < count; index++) app.use(plugin);
    return app.reached("running");
  }),

  avvio: counted((count, plugin) => {
    const app = avvio();
    for (let index = 0; index < count; index++) app.use(plugin);
    return app.ready();
  }),

  /** Added last to first, so that every plugin but one has to wait. */
  chain: counted((count, start) => {
    const app = Appcore();
    for (let index = count - 1; index >= 0; index--) {
      app.use({ name: `p${index}`, needs: index ? [`p${index - 1}`] : [], start });
    }
    return app.reached("running");
  }),
};
