import type { ComponentChildren } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { PluginGraph } from "../graph/pluginGraph.js";
import type { CriticalPath } from "../model/criticalPath.js";
import { counted } from "../model/wording.js";
import { Card } from "./Card.js";
import { Statechart } from "./chart/Statechart.js";
import { Graph } from "./graph/Graph.js";
import type { Scene, Selection } from "./Scene.js";
import { Search } from "./Search.js";
import { ServiceTable } from "./ServiceTable.js";
import { useKept } from "./useKept.js";

interface Props extends Scene, Selection {
  graph: PluginGraph;
  path: CriticalPath;
  /** A graph needs width, so a narrow view opens with the table. */
  isNarrow: boolean;
  /** The details of the selected plugin. */
  children: ComponentChildren;
}

const TABS = ["Graph", "Statechart", "Services"] as const;

/** The graph of plugins, the statechart or the table of services. */
export function LargeCard({ children, isNarrow, ...props }: Props) {
  const { app, moment, graph, path, selected, select } = props;
  const [chosenTab, chooseTab] = useKept<(typeof TABS)[number] | undefined>("tab", undefined);
  const [search, setSearch] = useState("");
  const services = app.services.keys.length;
  const tab =
    chosenTab ?? (isNarrow && services ? "Services" : graph.size ? "Graph" : "Statechart");
  const text = search.trim().toLowerCase();
  const matches = useMemo(() => {
    const nodes = [...graph.values()].filter(({ name }) => name.toLowerCase().includes(text));
    // The shortest name comes first, so that "db" finds db before db-replica.
    return text ? nodes.sort((a, b) => a.name.length - b.name.length) : undefined;
  }, [graph, text]);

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
    <button key={name} class="tab" aria-pressed={name === tab} onClick={() => chooseTab(name)}>
      {name}
    </button>
  ));
  const tools = tab !== "Statechart" && (
    <Search label="Find a plugin" value={search} onSearch={find} onEnter={selectNextMatch} />
  );
  return (
    <Card name="large" title={tab} tabs={tabs} note={note()} tools={tools}>
      {tab !== "Services" && <p class="sentence">{path.sentence}</p>}
      <div class="with-details">
        <div class="main">
          {tab === "Graph" && <Graph {...props} matches={matches} />}
          {tab === "Statechart" && <Statechart {...props} />}
          {tab === "Services" && <ServiceTable {...props} search={text} />}
        </div>
        {children}
      </div>
    </Card>
  );
}
