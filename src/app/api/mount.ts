import { AppcoreError } from "../../../machines/AppcoreError.js";
import { Node } from "../base/Graph.js";
import type { AppCore } from "./coreOf.js";

/** Makes `child` a sub-app, which stops with `parent`. One that is stopped by itself is removed again. */
export function mount(parent: AppCore, child: AppCore): void {
  if (parent.children.has(child)) return;
  parent.children.add(child);
  child.parent = parent;
  child.secrets.mountIn(parent.secrets);
  parent.journal.record({ type: "mount", child: child.id });
  const node = new Node();
  for (const name of parent.services.keys()) node.link(parent.plugins.nodeOf(name), "mounted");
  const forgetCleanup = parent.shutdown.cleanups.add({
    node,
    run: () => child.app.stop(),
    owner: parent.code.owner,
    inner: child.waits,
  });
  const forgetHandle = parent.background.add({ unref: () => child.background.detach() });
  child.hooks.add("fail", () => {
    const message = `Sub-app ${JSON.stringify(child.name)} failed to start`;
    parent.problems.set(child, { code: "subApp.failed", message, error: child.context.errors[0] });
  });
  void child.shutdown.closed.then(() => {
    if (parent.hasGivenUp) return;
    parent.problems.end(child);
    parent.children.delete(child);
    node.unlink();
    forgetCleanup();
    forgetHandle();
    for (const { secrets } of child.family()) secrets.unmount();
    parent.journal.record({ type: "unmount", child: child.id });
  });
  child.code.emit("mount", parent.app);
}

/** Refuses a mount that would close a circle. */
export function checkMount(parent: AppCore, child: AppCore): void {
  for (let outer: AppCore | undefined = parent; outer; outer = outer.parent) {
    if (outer === child) {
      throw new AppcoreError("APPCORE_INVALID_PLUGIN", "An app cannot be mounted inside itself.");
    }
  }
}
