import { AppcoreError } from "../../../machines/AppcoreError.js";
import { formatKey, type Path } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import { EMPTY, isTable, own, type Table } from "../../../machines/config/Table.js";
import type { AppView } from "../../app/api/AppView.js";

/** A live view of a table in the store. Keys can be added through it, but not changed or removed. */
export function addOnlyView(owner: AppView, path: Path = []): Table {
  const table = (): Table => {
    const value = readPath(owner.config.stored, path);
    return isTable(value) ? value : EMPTY;
  };
  const views = new WeakMap<Table, Table>();

  function read(name: string | symbol): unknown {
    const value: unknown = Reflect.get(table(), name);
    if (name === "__proto__") return undefined;
    if (typeof name === "symbol" || !isTable(value)) return value;
    if (!views.has(value)) views.set(value, addOnlyView(owner, [...path, name]));
    return views.get(value);
  }

  function refuse(name: string | symbol, verb: string, method: string): never {
    const key = formatKey([...path, String(name)]);
    const message = `app.configuration only takes new keys. To ${verb} ${key}, use ${method}.`;
    throw new AppcoreError("APPCORE_READ_ONLY", message, { key });
  }

  function add(name: string | symbol, value: unknown): boolean {
    if (typeof name === "symbol" || own(table(), name) !== undefined)
      refuse(name, "change", "app.set()");
    owner.app.set([...path, name], value);
    return true;
  }

  // Node prints a proxy's target, so the target has to say what the view holds.
  const target = { [Symbol.for("nodejs.util.inspect.custom")]: table };
  return new Proxy(target, {
    get: (_, name) => read(name),
    has: (_, name) => name in table(),
    ownKeys: () => Object.keys(table()),
    getOwnPropertyDescriptor: (_, name) =>
      Object.hasOwn(table(), name)
        ? { value: read(name), enumerable: true, configurable: true }
        : undefined,
    set: (_, name, value) => add(name, value),
    defineProperty: (_, name, { value }) => add(name, value),
    deleteProperty: (_, name) =>
      !Object.hasOwn(table(), name) || refuse(name, "remove", "app.unset() or app.set()"),
    preventExtensions: () => false,
    setPrototypeOf: () => false,
  });
}
