import type { AppControl } from "../../app/api/AppControl.js";

/** Calls `visit` once for an app and for each of its sub-apps, including those mounted later. */
export function followFamily(root: AppControl, visit: (member: AppControl) => void): void {
  const visited = new Set<AppControl>();
  const follow = (top: AppControl): void => {
    for (const member of top.family()) {
      if (visited.has(member)) continue;
      visited.add(member);
      member.journal.subscribe(({ event }) => {
        if (event.type === "mount") follow([...member.children].at(-1)!);
      });
      visit(member);
    }
  };
  follow(root);
}
