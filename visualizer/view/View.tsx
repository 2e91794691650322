import type { RefObject } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { pluginGraph, type GraphNode } from "../graph/pluginGraph.js";
import type { AppRecord } from "../model/AppRecord.js";
import { criticalPath } from "../model/criticalPath.js";
import type { Recording } from "../model/Recording.js";
import { ConfigTree } from "./ConfigTree.js";
import { Errors } from "./Errors.js";
import { Header, SubApps } from "./Header.js";
import { LargeCard } from "./LargeCard.js";
import { Log } from "./Log.js";
import { Problems } from "./Problems.js";
import { SceneContext } from "./Scene.js";
import { useKept } from "./useKept.js";
import { useSize } from "./useSize.js";
import { Waiting } from "./Waiting.js";
import { Waterfall } from "./Waterfall.js";

interface Props {
  recording: Recording;
  /** Without this there is no Save button. */
  onSave?: (() => void) | undefined;
}

/** The view is drawn again once in this many milliseconds, however fast or slowly events come. */
export const TICK = 200;

const DARK = "(prefers-color-scheme: dark)";
/** In less width than this the cards stand in one column, as cards.css says too. */
const NARROW = 840;

/** The whole visualizer, for the page, a report and the panel alike. */
export function View({ recording, onSave }: Props) {
  const now = recording.now();
  const view = useRef<HTMLDivElement>(null);
  const { width } = useSize(view);
  const [theme, setTheme] = useKept<"light" | "dark" | undefined>("theme", undefined);
  const [appId, setAppId] = useState("");
  const [rowSeq, travelTo] = useState<number>();
  const [pluginKey, select] = useState<GraphNode["key"]>();
  const [filled, fill] = useState<string>();
  const onFocusIn = useFocusWithin(view, filled, () => fill(undefined));

  const app = recording.apps.get(appId) ?? recording.root;
  const { timeline } = app;
  // A new catch-up may lack the row, which then cannot be replayed.
  const row = rowSeq === undefined ? undefined : app.log.find(({ seq }) => seq === rowSeq);
  const moment = { seq: row?.until ?? Infinity, at: row?.at ?? now };
  const graph = useMemo(() => pluginGraph(timeline), [timeline, timeline.plugins.size]);
  // The path changes only while the app starts or stops.
  const { state } = app.stayAt(moment.seq);
  const isSettled = !["startup", "ready", "stopping"].includes(state);
  const path = useMemo(
    () => criticalPath(app, moment),
    [app, state, isSettled || moment.at, isSettled || moment.seq, isSettled || app.seq],
  );

  function show(shown: AppRecord, plugin?: string): void {
    setAppId(shown.id);
    if (shown !== app || plugin === undefined) travelTo(undefined);
    select(plugin === undefined ? undefined : shown.timeline.named.get(plugin)?.id);
    if (plugin !== undefined) fill(undefined);
  }

  function flipTheme(): void {
    const isDark = theme ? theme === "dark" : globalThis.matchMedia?.(DARK).matches;
    setTheme(isDark ? "light" : "dark");
  }

  function leavePast(): void {
    travelTo(undefined);
    view.current!.querySelector<HTMLElement>(".log .rows")?.focus({ preventScroll: true });
  }

  function undoOneChoice(event: KeyboardEvent): void {
    if (row) travelTo(undefined);
    else if (pluginKey !== undefined) select(undefined);
    else if (filled) fill(undefined);
    else return;
    // The same key would also close a dialog of the app around a panel.
    event.preventDefault();
  }

  const selected = pluginKey === undefined ? undefined : graph.get(pluginKey);
  const choices = { past: row?.seq, travelTo, selected, select, filled, fill, show };
  return (
    <div
      class="themed view column"
      style={{ colorScheme: theme }}
      data-filled={filled}
      data-lost={recording.isLost || undefined}
      ref={view}
      // A click anywhere puts the focus inside, so that Escape is heard.
      tabIndex={-1}
      onKeyDown={(event) => event.key === "Escape" && undoOneChoice(event)}
      onFocusIn={onFocusIn}
    >
      <SceneContext.Provider value={{ recording, app, moment, now, graph, path, ...choices }}>
        <Header onSave={onSave} onFlipTheme={flipTheme} onLeavePast={leavePast} />
        {recording.apps.size > 1 && <SubApps />}
        <div class="cards" key={app.id}>
          <div class="trouble column">
            <Problems />
            <Waiting />
            <Errors />
          </div>
          <LargeCard isNarrow={width > 0 && width < NARROW} />
          <Waterfall />
          <ConfigTree />
          <Log />
        </div>
      </SceneContext.Provider>
    </div>
  );
}

/** Keeps the focus on something that can be seen. Returns the view's handler of `focusin`. */
function useFocusWithin(
  view: RefObject<HTMLElement | null>,
  filled: string | undefined,
  unfill: () => void,
): (event: Event) => void {
  const focused = useRef<Element>(null);

  // A control that goes away, as a problem's does, must not take the focus out of the view.
  useLayoutEffect(() => {
    const { activeElement, body } = view.current!.ownerDocument;
    if (focused.current?.isConnected !== false) return;
    focused.current = null;
    if (activeElement === body) view.current!.focus({ preventScroll: true });
  });

  // A card that fills the window hides the app around a panel, until the focus goes there.
  useLayoutEffect(() => {
    if (!filled) return undefined;
    const { ownerDocument } = view.current!;
    const leave = (event: Event): unknown =>
      event.composedPath().includes(view.current!) || unfill();
    ownerDocument.addEventListener("focusin", leave, true);
    return () => ownerDocument.removeEventListener("focusin", leave, true);
  }, [filled]);

  return ({ target }) => void (focused.current = target as Element);
}
