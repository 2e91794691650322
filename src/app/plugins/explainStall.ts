import { AppcoreError } from "../../../machines/AppcoreError.js";

/** The error for plugins that can never start. `needs` has what each of them still waits for. */
export function explainStall(
  needs: ReadonlyMap<string, string[]>,
  added: ReadonlyMap<string, unknown>,
): AppcoreError {
  const lacking = [...needs].flatMap(([name, unmet]) =>
    unmet
      .filter((need) => !needs.has(need))
      .map((need) => {
        const why = added.has(need) ? "failed to start" : "no plugin supplies";
        return `Plugin "${name}" needs "${need}", which ${why}.`;
      }),
  );
  if (lacking.length) return new AppcoreError("APPCORE_MISSING_PLUGIN", lacking.join("\n"));

  // Every need is itself blocked, so following any one of them must come round.
  const trail = new Set<string>();
  let [name] = needs.keys();
  while (!trail.has(name!)) {
    trail.add(name!);
    [name] = needs.get(name!)!;
  }
  const names = [...trail, name];
  const cycle = names.slice(names.indexOf(name)).join(" -> ");
  return new AppcoreError("APPCORE_PLUGIN_CYCLE", `Plugins need each other in a cycle: ${cycle}.`);
}
