// The rules of precedence, on the graph db <- web, with one edge of any kind.
import { expect, test } from "vitest";
import { Node } from "../../src/app/base/Graph.ts";
import { plan } from "../../src/services/change/plan.ts";

const WELL = {
  ...{ isOptional: false, isRefreshable: true, hasSchema: true, state: "up", hasValue: true },
  ...{ usesNeeds: true, hasFailedAttempt: false, isClaimed: false },
};
const optional = { isOptional: true };
const fixed = { isRefreshable: false };
const claimed = { isClaimed: true };
const down = (state) => ({ state, hasValue: false, hasFailedAttempt: state !== "starting" });

const drifted = (cause, more) => ({ drift: [cause], ...more });
const table = drifted("table");
const [refresh, restart] = [{ isAskedToRefresh: true }, { isAskedToRestart: true }];

/** The steps in words, for these wishes while the services stand so. */
function stepsFor(wishes, { edge = "needs", ...standings }) {
  const nodes = { db: new Node("db"), web: new Node("web") };
  nodes.web.link(nodes.db, edge);
  const steps = plan(
    Object.entries(wishes).map(([name, wish]) => ({
      ...{ node: nodes[name], drift: [], table: "untried" },
      ...wish,
    })),
    ({ name }) => ({ ...WELL, ...standings[name] }),
  );
  const describe = ({ nodes, node, obstacle }) =>
    nodes
      ? Array.from(nodes, ({ name }) => name).join(" ")
      : node.name + (obstacle ? `: ${obstacle.node.name} ${obstacle.why}` : "");
  const verbOf = (step) => (step.do === "decline" && !step.kind ? "wait" : step.do);
  return steps.map((step) => `${verbOf(step)} ${describe(step)}`).join(", ");
}

// prettier-ignore
test.each([
  ["a refresh takes the users along", { db: table }, {}, "refresh db web"],
  ["but not the needs", { web: table }, {}, "refresh web"],
  ["nor a follower", { db: table }, { edge: "follows", web: fixed }, "refresh db"],
  ["nor an optional user", { db: table }, { web: { ...optional, ...fixed } }, "refresh db"],
  ["nor one that keeps failing in a restart", { db: table }, { web: { ...down("retrying"), restart: "starting" } }, "refresh db"],
  ["changes of one group go together", { db: table, web: table }, {}, "refresh db web"],
  ["unless they are of two batches", { web: { ...table, batch: {} }, db: table }, {}, "refresh web"],
  ["a user that is not refreshable forbids it", { db: table }, { web: fixed }, "decline db: web notRefreshable"],
  ["so does one that has failed", { db: table }, { web: { state: "failed" } }, "decline db: web notRunning"],
  ["and a plugin", { db: table }, { web: { plugin: "seed" } }, "decline db: web neededByPlugin"],
  ["it waits for a claim", { db: table }, { web: claimed }, ""],
  ["and for a first start", { db: table }, { web: down("retrying") }, "wait db: web retrying"],
  ["a table that has failed waits", { db: { ...table, table: "failed" } }, {}, ""],
  ["unless a caller asks", { db: { ...table, ...refresh, table: "failed" } }, {}, "refresh db web"],
  ["or a need has been replaced", { web: { drift: ["table", "needs"], table: "failed" } }, {}, "refresh web"],

  ["a restart comes before a refresh", { db: restart, web: table }, { web: fixed }, "restart db web"],
  ["also that of a need", { db: table, web: restart }, {}, "restart web"],
  ["it takes a follower along", { db: restart }, { edge: "follows" }, "restart db web"],
  ["but not one that is only after it", { db: restart }, { edge: "after" }, "restart db"],
  ["unless it is optional", { db: restart }, { edge: "after", db: optional, web: optional }, "restart db web"],
  ["it takes along a need that is down", { web: restart }, { db: down("failed"), web: down("skipped") }, "restart web db"],
  ["a plugin forbids it", { db: restart }, { web: { plugin: "seed" } }, "decline db: web neededByPlugin"],
  ["so does a switch", { db: { ...restart, shouldBeOff: true } }, { db: optional }, "decline db: db switchedOff"],
  ["it waits for a required user's claim", { db: restart }, { web: claimed }, ""],
  ["and for its attempt in an earlier restart", { db: restart }, { web: { ...down("starting"), ...claimed, restart: "starting" } }, ""],
  ["but not for one that still waits there", { db: restart }, { web: { ...down("waiting"), ...claimed, restart: "starting" } }, "restart db web"],
  ["an optional user gives way to it", { db: restart }, { web: { ...optional, ...claimed } }, "giveWay web"],
  ["but not to an optional service's", { db: restart }, { db: optional, web: { ...optional, ...claimed } }, ""],
  ["unless that is being switched", { db: drifted("switch") }, { db: optional, web: { ...optional, ...claimed } }, "giveWay web"],

  ["a crash is a restart", { web: drifted("crashed") }, { web: optional }, "restart web"],
  ["so is a new table for one that is down", { web: table }, { web: { ...optional, ...down("starting") } }, "restart web"],
  ["or has failed", { web: table }, { web: down("failed") }, "restart web"],
  ["if that cannot be, a caller of refresh is answered", { web: { ...table, ...refresh } }, { web: { state: "failed", plugin: "seed" } }, "decline web: web neededByPlugin, decline web: web notRunning"],
  ["a first start reads the table itself", { web: table }, { web: down("retrying") }, ""],
  ["a skipped one starts when its needs are up", { web: drifted("needs") }, { web: down("skipped") }, "restart web"],
  ["a user that cannot follow is restarted", { web: drifted("needs", { cannotFollowNeeds: true }) }, {}, "restart web"],
  ["an unwell one is refreshed", { web: drifted("unwell") }, {}, "refresh web"],
  ["or else restarted", { web: drifted("unwell") }, { web: fixed }, "decline web: web notRefreshable, restart web"],
  ["an optional one has its table checked first", { web: table }, { web: { ...optional, ...fixed } }, "decline web: web notRefreshable, checkTable web"],
  ["and is then restarted", { web: { ...table, table: "valid" } }, { web: { ...optional, ...fixed } }, "decline web: web notRefreshable, restart web"],
  ["but not without a schema", { web: table }, { web: { ...optional, ...fixed, hasSchema: false } }, "decline web: web notRefreshable"],
])("%s", (_, wishes, standings, expected) => {
  expect(stepsFor(wishes, standings)).toBe(expected);
});
