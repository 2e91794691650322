import type { AppView } from "../../app/api/AppView.js";
import type { JournalEvent } from "../../app/base/JournalEvent.js";
import { nextTask } from "../../app/base/nextTask.js";
import { throwLater } from "../../app/base/platform.js";
import { health, type Health } from "./health.js";

/** Each read of health lists every service, so past this many, their changes are told in batches. */
const FEW_SERVICES = 100;

/** Returns a reader of an app's health, which gives the same frozen object until that changes. */
export function healthReader(view: () => AppView): () => Health {
  let last: Health | undefined;
  return () => {
    const now = health(view().app);
    if (last && isSameHealth(last, now)) return last;
    Object.freeze(now.services);
    return (last = Object.freeze(now));
  };
}

/** Calls `notify` whenever an app's state or health may have changed. Returns the remover. */
export function followHealth(root: AppView, notify: () => void): () => void {
  let removers: (() => unknown)[] = [];
  let cancelBatch: (() => void) | undefined;

  function announce(): void {
    cancelBatch?.();
    cancelBatch = undefined;
    try {
      notify();
    } catch (error) {
      // This may be inside the app's turn, which a throw must not cut short.
      throwLater(error);
    }
  }

  function onEvent(member: AppView, { type }: JournalEvent): void {
    if (type === "mount" || type === "unmount") return onFamilyChange();
    // A start changes every service in quick steps, and its end is announced at once.
    const isBusy = member.services.size > FEW_SERVICES || member.state === "startup";
    if (type === "service" && isBusy) {
      cancelBatch ??= nextTask(announce);
      return;
    }
    // A sub-app's services are listed under its name, which is in its config.
    const mayRename = type === "config" && member !== root;
    if (type === "service" || type === "transition" || type === "lateStart" || mayRename)
      announce();
  }

  function onFamilyChange(): void {
    unsubscribe();
    subscribe();
    announce();
  }

  /** Sub-apps count for their services, and the apps around this one for their drains. */
  function subscribe(): void {
    const members = [...root.family()];
    let top = root;
    while (top.parent) members.push((top = top.parent));
    removers = members.map((member) =>
      member.journal.subscribe(({ event }) => onEvent(member, event)),
    );
    top.app.on("mount", onFamilyChange);
    removers.push(() => top.app.off("mount", onFamilyChange));
  }

  function unsubscribe(): void {
    for (const remove of removers) remove();
    cancelBatch?.();
  }

  subscribe();
  return unsubscribe;
}

function isSameHealth(a: Health, b: Health): boolean {
  const [one, other] = [factsOf(a), factsOf(b)];
  return one.length === other.length && one.every((fact, at) => Object.is(fact, other[at]));
}

function factsOf({ status, services }: Health): unknown[] {
  const entries = Object.entries(services);
  return [
    status,
    ...entries.flatMap(([name, one]) => [name, one.state, one.since, one.stale, one.error]),
  ];
}
