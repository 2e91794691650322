import { own, type Table } from "../../machines/config/Table.js";

/**
 * The one rule for what an app is called: `application.name` or `name` in its config, or else the
 * name that it was loaded under. Undefined if it has none of these.
 */
export function appName(config: Table, loadedAs: () => string | undefined): string | undefined {
  const names = [own(config.application, "name"), config.name];
  return (
    names.find((name): name is string => typeof name === "string" && name !== "") ?? loadedAs()
  );
}
