import { useMemo } from "preact/hooks";
import { pluginGraph, type GraphNode } from "../graph/pluginGraph.js";
import { criticalPath } from "../model/criticalPath.js";
import type { Moment } from "../model/events.js";
import type { Recording } from "../model/Recording.js";
import { ConfigTree } from "./ConfigTree.js";
import { PluginDetails } from "./details/PluginDetails.js";
import { Errors } from "./Errors.js";
import { LargeCard } from "./LargeCard.js";
import { Log } from "./Log.js";
import type { Scene, Selection } from "./Scene.js";
import { Waiting } from "./Waiting.js";
import { Waterfall } from "./Waterfall.js";

interface Props {
  scene: Scene;
  recording: Recording;
  filled: string | undefined;
  pluginKey: GraphNode["key"] | undefined;
  selectPlugin: Selection["select"];
  travelTo: (moment: Moment) => void;
}

/** The six cards of one app, and what they have in common. */
export function Cards({ scene, recording, filled, pluginKey, selectPlugin, travelTo }: Props) {
  const { app, moment } = scene;
  const { timeline, startEnd } = app;
  const graph = useMemo(() => pluginGraph(timeline), [timeline, timeline.membersVersion]);
  const hasStarted = startEnd < moment.seq;
  const path = useMemo(
    () => criticalPath(app, moment),
    [app, hasStarted, hasStarted || moment.at, hasStarted || moment.seq, hasStarted || app.seq],
  );
  const selected = pluginKey === undefined ? undefined : graph.get(pluginKey);
  const selection = { selected, select: selectPlugin };
  const details = selected && <PluginDetails {...scene} node={selected} select={selectPlugin} />;
  const isWaterfallFilled = filled === "waterfall";

  return (
    <div class="cards">
      <LargeCard {...scene} {...selection} graph={graph} path={path}>
        {!isWaterfallFilled && details}
      </LargeCard>
      <div class="trouble">
        <Waiting {...scene} />
        <Errors {...scene} />
      </div>
      <Waterfall {...scene} {...selection} path={path}>
        {isWaterfallFilled && details}
      </Waterfall>
      <ConfigTree {...scene} recording={recording} />
      <Log {...scene} onSelect={travelTo} />
    </div>
  );
}
