import assert from "node:assert/strict";
import { Appcore } from "appcore";
import { freeze, produce } from "immer";
import { assign, createActor, createMachine } from "xstate";
import { KEYS, tree } from "./keys.js";
import { race } from "./race.js";
import { report } from "./report.js";

const CALLS = 10_000;
const paths = KEYS.map((key) => key.split("."));
let value = 100;

const app = await Appcore(tree()).reached("running");
function ours() {
  for (let call = 0; call < CALLS; call++) app.set(KEYS[call % 100], ++value);
  assert.equal(app.get(KEYS[99]), value);
}

const keep = assign({ config: ({ event }) => event.config });
const actor = createActor(
  createMachine({ context: { config: freeze(tree(), true) }, on: { keep: { actions: keep } } }),
).start();
function bare() {
  let { config } = actor.getSnapshot().context;
  for (let call = 0; call < CALLS; call++) {
    const [a, b, c] = paths[call % 100];
    config = produce(config, (draft) => void (draft[a][b][c] = ++value));
    actor.send({ type: "keep", config });
  }
  assert.equal(actor.getSnapshot().context.config.section9.group9.key8, value);
}

const times = await race({ ours, bare });
const perCall = 1e3 / CALLS;
report("set", times.ours * perCall, ["produce + send", times.bare * perCall], {
  atMost: 1.5,
  unit: "µs",
});
