import { useLayoutEffect, useReducer, useState } from "preact/hooks";
import type { GraphNode } from "../graph/pluginGraph.js";
import type { AppRecord } from "../model/AppRecord.js";
import type { Moment } from "../model/events.js";
import type { Recording } from "../model/Recording.js";
import { duration } from "../model/wording.js";
import { FillingContext } from "./Card.js";
import { Cards } from "./Cards.js";
import { Header } from "./Header.js";
import { AppPill } from "./StatePill.js";

interface Props {
  recording: Recording;
  /** Called with each drawing, so that what lies outside the view can keep in step with it. */
  onDraw?: () => void;
  /** Without this there is no Save button. */
  onSave?: (() => void) | undefined;
}

const DARK = "(prefers-color-scheme: dark)";

/** The whole visualizer, for the page, a report and the panel alike. */
export function View({ recording, onDraw, onSave }: Props) {
  const now = useRecording(recording);
  useLayoutEffect(() => onDraw?.());
  const [theme, setTheme] = useState<"light" | "dark">();
  const [appId, setAppId] = useState("");
  const [pastMoment, travelTo] = useState<Moment>();
  const [pluginKey, selectPlugin] = useState<GraphNode["key"]>();
  const [filled, fill] = useState<string>();
  const app = recording.apps.get(appId) ?? recording.root;
  // The log forgets, and a moment that it has forgotten cannot be replayed.
  const entry = pastMoment && app?.history.entries.find(({ seq }) => seq === pastMoment.seq);
  const scene = app && { app, moment: entry ?? { seq: Infinity, at: now }, past: !!entry, now };

  function show(shown: AppRecord, plugin?: string): void {
    setAppId(shown.id);
    if (shown !== app || plugin === undefined) travelTo(undefined);
    selectPlugin(plugin === undefined ? undefined : shown.timeline.named.get(plugin)?.id);
    if (plugin !== undefined) fill(undefined);
  }

  function flipTheme(): void {
    const isDark = theme ? theme === "dark" : globalThis.matchMedia?.(DARK).matches;
    setTheme(isDark ? "light" : "dark");
  }

  function undoOneChoice(): void {
    if (entry) travelTo(undefined);
    else if (pluginKey !== undefined) selectPlugin(undefined);
    else fill(undefined);
  }

  return (
    <div
      class="themed view"
      data-theme={theme}
      data-filled={filled}
      // A click anywhere puts the focus inside, so that Escape is heard.
      tabIndex={-1}
      onKeyDown={({ key }) => key === "Escape" && undoOneChoice()}
    >
      <Header {...{ recording, app, now, onSave }} onFlipTheme={flipTheme}>
        {entry && (
          <p class="past">
            <span>Showing the past, at {duration(entry.at - app!.beganAt)}</span>
            <button onClick={() => travelTo(undefined)}>
              {recording.link === "saved" ? "Back to the end" : "Back to live"}
            </button>
          </p>
        )}
      </Header>
      {app && recording.apps.size > 1 && (
        <SubApps recording={recording} shown={app} onShow={show} />
      )}
      {scene ? (
        <FillingContext.Provider value={{ filled, fill }}>
          <Cards
            key={app.id}
            {...{ scene, recording, filled, pluginKey, selectPlugin, travelTo }}
            onShow={show}
          />
        </FillingContext.Provider>
      ) : (
        <p class="empty">Waiting for the app to answer.</p>
      )}
    </div>
  );
}

/** The view at the foot of the window, under a tab that folds it away. */
export function Dock({ recording }: { recording: Recording }) {
  const [open, setOpen] = useState(true);
  useRecording(recording);
  return (
    <aside class="themed dock" aria-label="appcore panel">
      <button class="dock-tab" aria-expanded={open} onClick={() => setOpen(!open)}>
        appcore
        {!open && <AppPill recording={recording} app={recording.root!} />}
        <span class="twisty" />
      </button>
      {open && <View recording={recording} />}
    </aside>
  );
}

interface SubAppsProps {
  recording: Recording;
  shown: AppRecord;
  onShow: (app: AppRecord) => void;
}

/** The app and those mounted in it, each with its state. Choosing one shows it. */
function SubApps({ recording, shown, onShow }: SubAppsProps) {
  const { apps } = recording;
  return (
    <nav class="apps" aria-label="Apps">
      {[...apps.values()].map((app) => (
        <button key={app.id} aria-pressed={app === shown} onClick={() => onShow(app)}>
          {app.parent && <span class="quiet">{apps.get(app.parent)?.name} /</span>}
          {app.name}
          <AppPill recording={recording} app={app} />
        </button>
      ))}
    </nav>
  );
}

/** How often the ages on show are brought up to date, in milliseconds. */
const TICK = 250;

/** Renders again when the recording changes, and as time passes. Returns the app's time. */
function useRecording(recording: Recording): number {
  const [, refresh] = useReducer<number, void>((renders) => renders + 1, 0);
  const live = recording.link === "connected";
  useLayoutEffect(() => recording.subscribe(refresh), [recording]);
  useLayoutEffect(() => {
    if (!live) return undefined;
    const timer = setInterval(refresh, TICK);
    return () => clearInterval(timer);
  }, [live]);
  return recording.now();
}
