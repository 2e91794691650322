import assert from "node:assert/strict";
import { Appcore } from "appcore";
import convict from "convict";
import nconf from "nconf";
import { KEYS, tree } from "./keys.js";
import { race } from "./race.js";
import { report } from "./report.js";

const CALLS = 200_000;

// node-config takes its settings from the environment when it is first imported.
Object.assign(process.env, {
  NODE_CONFIG: JSON.stringify(tree()),
  SUPPRESS_NO_CONFIG_WARNING: "1",
});
const stores = {
  ours: [Appcore(tree()), KEYS],
  convict: [convict(tree((value) => ({ default: value }))), KEYS],
  "node-config": [(await import("config")).default, KEYS],
  nconf: [new nconf.Provider().defaults(tree()), KEYS.map((key) => key.replaceAll(".", ":"))],
};

function reading([store, keys]) {
  return () => {
    let sum = 0;
    for (let call = 0; call < CALLS; call++) sum += store.get(keys[call % 100]);
    assert.equal(sum, CALLS * 5.5);
  };
}

const { ours, ...peers } = await race(
  Object.fromEntries(Object.entries(stores).map(([name, store]) => [name, reading(store)])),
);
const [[name, fastest]] = Object.entries(peers).sort((a, b) => a[1] - b[1]);
const perCall = 1e6 / CALLS;
report("get", ours * perCall, [name, fastest * perCall], { atMost: 0.3, unit: "ns" });
