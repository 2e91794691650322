// What must hold in every schedule. The rules know the graph that was drawn and what the members'
// own code has seen. Of the app they read only what a user could.
import { health } from "appcore";
import { status as statusOf } from "appcore/inspect";
import { isValid, reach, waitsFor } from "./drawGraph.js";

const isService = ({ kind }) => kind === "service";
const servicesOf = ({ used }) => [...used.keys()].filter(isService);

/** A service and all that need it. An optional user does not count for a need that is not optional. */
export function replacedWith(members, service, kind = "refresh") {
  const uses = ({ needs, follows }) => (kind === "refresh" ? needs : [...needs, ...follows]);
  const isBound = (user, need) => uses(user).includes(need) && (need.optional || !user.optional);
  return [...reach(service, (need) => members.filter((user) => isBound(user, need)))];
}

/** When a member's `start` is called. */
export function checkBegin(program, life) {
  const { member, name } = life;
  for (const need of life.needs)
    program.rule(need.isUp && !need.isStopping, `${name} started with a closed ${need.name}`);
  // `after` only orders the first start. It does not bind a service to the restarts of another.
  for (const need of life.replaces ? [] : waitsFor(member)) {
    const isUp = program.livesOf(need).some((one) => one.isUp && !one.isStopping);
    const hasBeenUp = program.livesOf(need).some((one) => one.isUp);
    const isFirst = program.livesOf(member).length === 1 && !member.hasHung;
    program.rule(isFirst ? isUp : hasBeenUp, `${name} started without ${need.name}`);
  }
  const isAlone = !program.livesOf(member).some((other) => other !== life && other.isAlive);
  program.rule(isAlone || (life.replaces && member.refreshable), `${name} had two instances alive`);
}

/** When a service's signal aborts, and at each cleanup of a plain plugin. */
export function checkStopping(program, life) {
  const { member, name } = life;
  const isLast =
    program.app.signal.aborted && !life.stopsEarly && program.currentOf(member) === life;
  for (const other of program.lives) {
    if (other.member === member) continue;
    const edge = other.needs.includes(life)
      ? "needs"
      : isLast && edgeBetween(program, other.member, member);
    if (!edge) continue;
    program.happened.add(`a stop is ordered by ${edge}`);
    program.rule(!other.isAlive, `${name} was stopped under ${other.name} (${edge})`);
  }
}

/** Why one member must have stopped before another does in the app's stop, if it must. */
function edgeBetween(program, user, need) {
  if (user.kind === "subApp") return program.used.get(user)?.includes(need) && "a mount";
  if (waitsFor(user).includes(need)) return need.kind === "plain" ? "a plain plugin" : "after";
  if (reach(user, waitsFor).has(need)) return "a chain";
  if (!user.wants.includes(need)) return false;
  const closesCycle = reach(need, (one) => [...waitsFor(one), ...one.wants]).has(user);
  if (closesCycle) program.happened.add("wants closes a cycle");
  return !closesCycle && "wants";
}

/** At any moment while the app runs. */
export function checkHealth(program) {
  const { status, services } = health(program.app);
  if (program.app.state !== "running") return;
  const rule = (holds, text) => program.rule(holds, `health was ${status}, ${text}`);
  const isReady = status === "up" || status === "degraded";
  program.happened.add(`health is ${status}`);

  for (const member of servicesOf(program)) {
    const { name, optional } = member;
    const { state } = services[name];
    const life = program.currentOf(member);
    if (["retrying", "unhealthy", "failed"].includes(state))
      rule(status !== "up", `with ${name} ${state}`);
    if (!optional && !life && program.livesOf(member).some((one) => one.wasCurrent))
      rule(!isReady, `with ${name} ${state} in a restart`);
    if (state !== "up" && state !== "unhealthy") continue;

    rule(life?.isUp && !life.isStopping, `with ${name} ${state} but closed`);
    life.wasCurrent = true;
    // An early check that has never passed fails by the clock, and not by the count.
    const isTimed = ({ early, hasPassed }) =>
      early && !hasPassed && (program.isSupervised || life.replaces);
    const failing = life.checks.filter(
      (check) => !isTimed(check) && check.failedInRow >= check.failures,
    );
    const hasThrown = Date.now() - life.taskThrewAt < 5000;
    if (failing.length || hasThrown) rule(state === "unhealthy", `with ${name} up but failing`);
    if (!optional && failing.some(({ critical }) => critical))
      rule(!isReady, `with a critical check of ${name} failing`);
    if (!life.hadTrouble) rule(state === "up", `with ${name} unhealthy for no reason`);
    if (life.replaces && !life.replaces.hadTrouble) {
      const isChecked = life.checks.every(({ early, hasPassed }) => hasPassed || !early);
      program.rule(isChecked, `${name} took over from a healthy instance unchecked`);
    }
    for (const followed of member.follows) {
      const value = life.follows[followed.name]();
      const isRight = value === program.currentOf(followed) && value?.isUp && !value.isStopping;
      program.rule(isRight, `${name} got the wrong ${followed.name}`);
    }
    for (const wanted of member.wants) {
      const expected = services[wanted.name].state === "up" ? program.currentOf(wanted) : undefined;
      program.rule(life.wants[wanted.name]() === expected, `${name} got the wrong ${wanted.name}`);
    }
  }
  const isOptional = (name) => program.members.find((one) => one.name === name)?.optional;
  const isWell = ([name, { state }]) => state === "up" || isOptional(name);
  if (Object.entries(services).every(isWell))
    rule(status !== "unhealthy" && status !== "failed", "by an optional service");
}

/** What is not as the config asks. Once the faults have ended, this must become empty. */
export function findUnhealed(program, hasFailedApp) {
  const { app, used } = program;
  const { status, services } = health(app);
  const found = [];
  for (const member of servicesOf(program)) {
    const problem = problemOf(program, member, services, hasFailedApp);
    if (problem) found.push(`${member.name} ${problem}`);
  }
  for (const member of used.keys()) {
    const isListed = Object.keys(services).some((key) => key.endsWith(`/${member.name}`));
    if (member.wasStopped && isListed) found.push(`${member.name} was not forgotten`);
  }
  const failed = Object.keys(services).filter((name) => services[name].state === "failed");
  const isOptional = (name) => program.members.find((one) => one.name === name)?.optional;
  const isDoneWithout = (name) =>
    isOptional(name) ||
    program.members.some(
      (one) => name.endsWith(`/${one.name}`) && program.pluginOf(one).state === "fail",
    );
  const hasFailedSubApp = [...used.keys()].some(
    (member) => !member.wasStopped && program.pluginOf(member).state === "fail",
  );
  const ifUnwell = failed.every(isDoneWithout) ? "degraded" : "failed";
  const expected = failed.length || hasFailedSubApp ? ifUnwell : "up";
  const isHeldBack = Object.values(services).some(
    ({ state }) => state === "waiting" || state === "skipped",
  );
  const hasBadTable = servicesOf(program).some(({ name }) => !isValid(app.get([name, "n"])));
  if (status !== expected && !(isHeldBack || (hasBadTable && failed.length)))
    found.push(`health stayed ${status}`);
  for (const { service, code } of statusOf(app).problems) {
    const { state, stale } = services[service] ?? {};
    const isDue =
      code === "change.declined" ? stale : ["failed", "skipped", "waiting"].includes(state);
    if (state && /^(service|change)\./.test(code) && !isDue)
      found.push(`${service} kept the problem ${code}`);
  }
  for (const member of servicesOf(program)) {
    const { state, stale } = services[member.name];
    const isListed = statusOf(app).problems.some(({ service }) => service === member.name);
    if ((stale || state === "failed") && !isListed)
      found.push(`${member.name} had no problem listed`);
  }
  return found;
}

/** A plain plugin forbids the restart of all that it needs, at any distance. */
function isNeededByPlugin({ used }, member) {
  return [...used.keys()].some((one) => one.kind === "plain" && reach(one, waitsFor).has(member));
}

function problemOf(program, member, services, hasFailedApp) {
  const { app } = program;
  const { name, optional, hasSchema, retry } = member;
  const { state, stale } = services[name];
  const life = program.currentOf(member);
  const n = app.get([name, "n"]);
  const isRefused = hasSchema && !isValid(n);
  if (program.livesOf(member).some((one) => one !== life && one.isAlive))
    return "kept an old instance";
  if (life?.mustEnd) return "outlived its switching off";

  const isOff = (one) => one.optional && app.get([one.name, "enabled"]) === false;
  if ([...reach(member, waitsFor)].some(isOff))
    return state !== "off" && `stayed ${state}, not off`;
  if (state === "waiting" || state === "skipped") {
    const isHeld = member.isStuck || waitsFor(member).some((need) => !program.currentOf(need));
    return !isHeld && `stayed ${state}`;
  }
  if (state === "failed") {
    const isSpent = optional
      ? retry.attempts && (member.hasHung || program.livesOf(member).length >= retry.attempts)
      : hasFailedApp(name);
    // A refresh that was undone has not tried its table on the service itself.
    const last = program.livesOf(member).findLast((one) => !one.replaces || one.wasCurrent);
    const hasOldTable =
      hasSchema && !member.hasHung && last?.n !== n && !isNeededByPlugin(program, member);
    return !isRefused && (!isSpent || hasOldTable) && "stayed failed";
  }
  if (state !== "up") return `stayed ${state}`;
  if (life.needs.some((need) => need !== program.currentOf(need.member)))
    return "kept an old value";
  if (life.n === n) return hasSchema && stale && "was called stale";
  if (!stale) return !life.mayHaveReadLater && "had an old table, and was not called stale";

  const mayBeReplaced = (one) =>
    one.refreshable && (!program.currentOf(one) || services[one.name].state === "up");
  const involved = replacedWith([...program.used.keys()], member);
  const follows = (optional && hasSchema) || involved.every(mayBeReplaced);
  return follows && !isRefused && "kept an old table";
}
