// Prints the milliseconds of one kind of work at one size. It warms up first, because the time to
// compile would weigh most on the small size, and so flatter the ratio.
import assert from "node:assert/strict";
import { Appcore } from "appcore";
import { observe } from "appcore/inspect";
import { prepare } from "appcore/node";
import { inTurns, time } from "../race.js";
import { starters } from "../starters.js";

const size = Number(process.argv[3]);
const table = (count, entry) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => entry(at)));

const MEASUREMENTS = {
  plugins: () => time(() => starters.appcore(size)),
  chain: () => time(() => starters.chain(size)),

  async variables() {
    const environment = table(size, (at) => [
      `SHOP_T${Math.floor(at / 10)}__K${at % 10}`,
      `v${at}`,
    ]);
    let app;
    const taken = await time(async () => {
      app = await prepare({ acquirer: () => ({}), environment, envPrefix: "SHOP" });
    });
    assert.equal(app.get(`t${size / 10 - 1}.k9`), `v${size - 1}`);
    await app.stop();
    return taken;
  },

  /** One key in a hundred is a secret. */
  async observer() {
    const name = (at) => (at ? `key${at}` : "password");
    const section = (id) => table(100, (at) => [name(at), `value-${id}-${at}`]);
    const app = await Appcore(table(size / 100, (id) => [`t${id}`, section(id)])).reached(
      "running",
    );
    const events = [];
    const taken = await time(() => observe(app, (event) => events.push(event)));
    const text = JSON.stringify(events);
    assert.ok(text.includes(`"value-${size / 100 - 1}-99"`) && !text.includes('"value-0-0"'));
    await app.stop();
    return taken;
  },
};

const { taken } = await inTurns({ taken: MEASUREMENTS[process.argv[2]] }, { rounds: 5, warmUp: 2 });
console.log(taken);
