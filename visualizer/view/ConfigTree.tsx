import { useMemo, useState } from "preact/hooks";
import { configRows, filterRows, type ConfigRow } from "../model/configRows.js";
import type { Recording } from "../model/Recording.js";
import { counted, preview } from "../model/wording.js";
import { Card } from "./Card.js";
import { Origin } from "./Origin.js";
import { Rows } from "./Rows.js";
import type { Scene } from "./Scene.js";
import { Search } from "./Search.js";

/** The config as a searchable tree, with its changes marked and the selected key explained. */
export function ConfigTree({ app, moment, past, recording }: Scene & { recording: Recording }) {
  const [filter, setFilter] = useState({
    search: "",
    changedOnly: false,
    collapsed: new Set<string>(),
  });
  const [selectedKey, selectKey] = useState<string>();
  const all = useMemo(
    () => configRows(app, past ? moment.seq : undefined),
    [app, moment.seq, past || app.configVersion],
  );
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
    setFilter({ ...filter, ...change, collapsed: new Set() });
  }

  function onKey(event: KeyboardEvent): void {
    if (!selected || !["ArrowLeft", "ArrowRight", "Enter", " "].includes(event.key)) return;
    event.preventDefault();
    const open = isOpen(selected);
    if (event.key === "ArrowLeft" && !open) selectKey((selected.parent ?? selected).key);
    else if (event.key === "ArrowRight" && open) selectKey((rows[index + 1] ?? selected).key);
    else toggle(selected);
  }

  const tools = (
    <>
      <button
        aria-pressed={filter.changedOnly}
        onClick={() => narrow({ changedOnly: !filter.changedOnly })}
      >
        Changed
      </button>
      <Search
        label="Search config"
        value={filter.search}
        onSearch={(search) => narrow({ search })}
      />
    </>
  );
  return (
    <Card name="config" title="Config" note={counted(keys.length, "key")} tools={tools}>
      {rows.length ? (
        <Rows
          role="tree"
          label="Config keys"
          items={rows}
          selected={index}
          onSelect={({ key }) => selectKey(key)}
          onKey={onKey}
          row={(row) => ({
            class: row.changed ? "row changed" : "row",
            "aria-level": row.path.length,
            "aria-expanded": row.branch ? isOpen(row) : undefined,
            style: { paddingLeft: `${Math.min(row.path.length, 12) * 14 - 6}px` },
            children: <Setting row={row} onToggle={() => toggle(row)} />,
          })}
        />
      ) : (
        <p class="empty">{filter.search ? "No key or value matches." : "Nothing has changed."}</p>
      )}
      {selected ? (
        <Origin key={selected.key} recording={recording} app={app} row={selected} past={past} />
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
      <span class={branch ? "twisty" : "leaf"} onClick={onToggle} />
      <span class="key">{path.at(-1)}</span>
      {value !== undefined && (
        <span class={`value ${branch ? "quiet" : typeof value}`}>{preview(value)}</span>
      )}
      {before !== undefined && <del>{preview(before)}</del>}
      {changed && <span class="tag">{value === undefined ? "removed" : "changed"}</span>}
      {builtIn && !changed && <span class="tag">built in</span>}
    </>
  );
}
