import { useMemo, useState } from "preact/hooks";
import { configRows, filterRows, type ConfigRow } from "../model/configRows.js";
import { counted, preview } from "../model/wording.js";
import { Card } from "./Card.js";
import { Search } from "./controls.js";
import { Origin } from "./Origin.js";
import { Rows } from "./Rows.js";
import { useScene } from "./Scene.js";

const NONE: ReadonlySet<string> = /* @__PURE__ */ new Set();

/** The config as a searchable tree, with its changes marked and the selected key explained. */
export function ConfigTree() {
  const { app, past = Infinity } = useScene();
  const [filter, setFilter] = useState({ search: "", changedOnly: false, collapsed: NONE });
  const [selectedKey, selectKey] = useState<string>();
  const all = useMemo(() => configRows(app, past), [app, past, app.writes.length]);
  const keys = useMemo(() => all.filter((row) => !row.branch && row.value !== undefined), [all]);
  const rows = useMemo(() => filterRows(all, filter), [all, filter]);
  const index = rows.findIndex(({ key }) => key === selectedKey);
  const selected = rows[index];
  const isOpen = ({ branch, key }: ConfigRow): boolean => branch && !filter.collapsed.has(key);

  function toggle({ key, branch }: ConfigRow): void {
    const collapsed = new Set(filter.collapsed);
    if (branch && !collapsed.delete(key)) collapsed.add(key);
    setFilter({ ...filter, collapsed });
  }

  /** A new filter opens every table, or its matches could be out of sight. */
  function narrow(change: { search: string } | { changedOnly: boolean }): void {
    setFilter({ ...filter, ...change, collapsed: NONE });
  }

  function onKey(event: KeyboardEvent): void {
    if (!selected || !["ArrowLeft", "ArrowRight", "Enter", " "].includes(event.key)) return;
    event.preventDefault();
    const open = isOpen(selected);
    if (event.key === "ArrowLeft" && !open) selectKey((selected.parent ?? selected).key);
    else if (event.key === "ArrowRight" && open) selectKey((rows[index + 1] ?? selected).key);
    else toggle(selected);
  }

  const { changedOnly, search } = filter;
  const tools = (
    <>
      <button aria-pressed={changedOnly} onClick={() => narrow({ changedOnly: !changedOnly })}>
        Changed
      </button>
      <Search label="Search config" value={search} onSearch={(search) => narrow({ search })} />
    </>
  );
  return (
    <Card name="config" title="Config" note={counted(keys.length, "key")} tools={tools}>
      <Rows
        role="tree"
        label="Config keys"
        items={rows}
        empty={search ? "No key or value matches." : "Nothing has changed."}
        selection={{ keyOf: ({ key }) => key, key: selectedKey, select: selectKey }}
        onKey={onKey}
        attributes={(row) => ({
          "data-changed": row.changed || undefined,
          "aria-level": row.path.length,
          "aria-expanded": row.branch ? isOpen(row) : undefined,
          style: { paddingLeft: `${Math.min(row.path.length, 12) * 14 - 6}px` },
        })}
      >
        {(row) => <Setting row={row} onToggle={() => toggle(row)} />}
      </Rows>
      {selected ? (
        <Origin key={selected.key} row={selected} />
      ) : (
        <p class="hint">Select a key to see where its value came from.</p>
      )}
    </Card>
  );
}

function Setting({ row, onToggle }: { row: ConfigRow; onToggle: () => void }) {
  const { path, value, branch, builtIn, changed, before } = row;
  return (
    <>
      <span class="twisty" onClick={onToggle} />
      <span class="key fixed">{path.at(-1)}</span>
      {value !== undefined && <span class={branch ? "quiet" : typeof value}>{preview(value)}</span>}
      {before !== undefined && <del>{preview(before)}</del>}
      {changed && <small class="tag fixed">{value === undefined ? "removed" : "changed"}</small>}
      {builtIn && !changed && <small class="tag fixed">built in</small>}
    </>
  );
}
