import { useMemo, useRef } from "preact/hooks";
import { pluginGraph, type GraphNode } from "../graph/pluginGraph.js";
import type { AppRecord } from "../model/AppRecord.js";
import { criticalPath } from "../model/criticalPath.js";
import type { Moment } from "../model/events.js";
import type { Recording } from "../model/Recording.js";
import { ConfigTree } from "./ConfigTree.js";
import { PluginDetails } from "./details/PluginDetails.js";
import { Errors } from "./Errors.js";
import { LargeCard } from "./LargeCard.js";
import { Log } from "./Log.js";
import { Problems } from "./Problems.js";
import type { Scene, Selection } from "./Scene.js";
import { useSize } from "./useSize.js";
import { Waiting } from "./Waiting.js";
import { Waterfall } from "./Waterfall.js";

interface Props {
  scene: Scene;
  recording: Recording;
  filled: string | undefined;
  pluginKey: GraphNode["key"] | undefined;
  selectPlugin: Selection["select"];
  travelTo: (moment: Moment) => void;
  /** Shows a plugin of this app or of a sub-app. */
  onShow: (app: AppRecord, plugin?: string) => void;
}

/** In less width than this the cards stand in one column, as cards.css says too. */
const NARROW = 840;

/** The cards of one app, and what they have in common. */
export function Cards(props: Props) {
  const { scene, recording, filled, pluginKey, selectPlugin, travelTo, onShow } = props;
  const { app, moment } = scene;
  const { timeline } = app;
  const grid = useRef<HTMLDivElement>(null);
  const { width } = useSize(grid);
  const graph = useMemo(() => pluginGraph(timeline), [timeline, timeline.plugins.size]);
  // The path changes only while the app starts or stops.
  const { state } = app.stayAt(moment.seq);
  const isSettled = !["startup", "ready", "stopping"].includes(state);
  const path = useMemo(
    () => criticalPath(app, moment),
    [app, state, isSettled || moment.at, isSettled || moment.seq, isSettled || app.seq],
  );
  const selected = pluginKey === undefined ? undefined : graph.get(pluginKey);
  const selection = { selected, select: selectPlugin };
  const details = selected && <PluginDetails {...scene} node={selected} select={selectPlugin} />;
  const isWaterfallFilled = filled === "waterfall";

  return (
    <div class="cards" ref={grid}>
      <div class="trouble">
        <Problems {...scene} {...{ recording, onShow }} />
        <Waiting {...scene} />
        <Errors {...scene} />
      </div>
      <LargeCard
        {...scene}
        {...selection}
        graph={graph}
        path={path}
        isNarrow={width > 0 && width < NARROW}
      >
        {!isWaterfallFilled && details}
      </LargeCard>
      <Waterfall {...scene} {...selection} path={path}>
        {isWaterfallFilled && details}
      </Waterfall>
      <ConfigTree {...scene} recording={recording} />
      <Log {...scene} onSelect={travelTo} />
    </div>
  );
}
