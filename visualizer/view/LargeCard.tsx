import { useMemo, useState } from "preact/hooks";
import { counted, isFound } from "../model/wording.js";
import { Card } from "./Card.js";
import { Statechart } from "./chart/Statechart.js";
import { Search } from "./controls.js";
import { WithDetails } from "./details/PluginDetails.js";
import { Graph } from "./graph/Graph.js";
import { useScene } from "./Scene.js";
import { ServiceTable } from "./ServiceTable.js";
import { useKept } from "./useKept.js";

const TABS = ["Graph", "Statechart", "Services"] as const;

/** The graph of plugins, the statechart or the table of services. A narrow view opens with the table. */
export function LargeCard({ isNarrow }: { isNarrow: boolean }) {
  const { app, moment, graph, path, selected, select, filled } = useScene();
  const [chosenTab, chooseTab] = useKept<(typeof TABS)[number] | undefined>("tab", undefined);
  const [search, setSearch] = useState("");
  const services = app.services.keys.length;
  const wideTab = graph.size ? "Graph" : "Statechart";
  const tab = chosenTab ?? (isNarrow && services ? "Services" : wideTab);
  const matches = useMemo(() => {
    const nodes = [...graph.values()].filter(({ name }) => isFound(search, name));
    // The shortest name comes first, so that "db" finds db before db-replica.
    return search.trim() ? nodes.sort((a, b) => a.name.length - b.name.length) : undefined;
  }, [graph, search]);

  /** Without a selection, the graph moves to the first match. */
  function find(typed: string): void {
    setSearch(typed);
    if (typed) select(undefined);
  }

  function selectNextMatch(): void {
    if (matches?.length) select(matches[(matches.indexOf(selected!) + 1) % matches.length]!.key);
  }

  function note(): string {
    const { via } = app.stayAt(moment.seq);
    if (tab === "Statechart") return via ? `${via.from} → ${via.to}` : "no transition yet";
    if (tab === "Services") return counted(services, "service");
    const total = counted(app.timeline.plugins.size, "plugin");
    return matches ? `${matches.length.toLocaleString("en")} of ${total}` : total;
  }

  const tabs = TABS.map((name) => (
    <button key={name} class="tab bare" aria-pressed={name === tab} onClick={() => chooseTab(name)}>
      {name}
    </button>
  ));
  const tools = tab !== "Statechart" && (
    <Search label="Find a plugin" value={search} onSearch={find} onEnter={selectNextMatch} />
  );
  return (
    <Card name="large" title={tab} heading={tabs} note={note()} tools={tools}>
      {tab !== "Services" && <p class="sentence quiet fixed">{path.sentence}</p>}
      <WithDetails isShown={filled !== "waterfall"}>
        {tab === "Graph" && <Graph matches={matches} />}
        {tab === "Statechart" && <Statechart />}
        {tab === "Services" && <ServiceTable search={search} />}
      </WithDetails>
    </Card>
  );
}
