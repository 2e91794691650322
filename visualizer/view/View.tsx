import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { GraphNode } from "../graph/pluginGraph.js";
import type { AppRecord } from "../model/AppRecord.js";
import type { Moment } from "../model/events.js";
import type { Recording } from "../model/Recording.js";
import { duration } from "../model/wording.js";
import { FillingContext } from "./Card.js";
import { Cards } from "./Cards.js";
import { Header } from "./Header.js";
import { AppPill } from "./StatePill.js";
import { useKept } from "./useKept.js";
import { useRecording } from "./useRecording.js";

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
  const [theme, setTheme] = useKept<"light" | "dark" | undefined>("theme", undefined);
  const [appId, setAppId] = useState("");
  const [pastMoment, travelTo] = useState<Moment>();
  const [pluginKey, selectPlugin] = useState<GraphNode["key"]>();
  const [filled, fill] = useState<string>();
  const app = recording.apps.get(appId) ?? recording.root;
  // A new catch-up may lack the moment, which then cannot be replayed.
  const entry = pastMoment && app?.log.find(({ seq }) => seq === pastMoment.seq);
  const scene = app && { app, moment: entry ?? { seq: Infinity, at: now }, past: !!entry, now };

  const view = useRef<HTMLDivElement>(null);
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
      event.composedPath().includes(view.current!) || fill(undefined);
    ownerDocument.addEventListener("focusin", leave, true);
    return () => ownerDocument.removeEventListener("focusin", leave, true);
  }, [filled]);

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

  function leavePast(): void {
    travelTo(undefined);
    view.current!.querySelector<HTMLElement>(".log .rows")?.focus({ preventScroll: true });
  }

  function undoOneChoice(event: KeyboardEvent): void {
    if (entry) travelTo(undefined);
    else if (pluginKey !== undefined) selectPlugin(undefined);
    else if (filled) fill(undefined);
    else return;
    // The same key would also close a dialog of the app around a panel.
    event.preventDefault();
  }

  return (
    <div
      class="themed view"
      data-theme={theme}
      data-filled={filled}
      data-lost={recording.isLost || undefined}
      ref={view}
      // A click anywhere puts the focus inside, so that Escape is heard.
      tabIndex={-1}
      onKeyDown={(event) => event.key === "Escape" && undoOneChoice(event)}
      onFocusIn={({ target }) => (focused.current = target as Element)}
    >
      <Header {...{ recording, app, now, onSave }} onFlipTheme={flipTheme}>
        {entry && (
          <p class="past">
            <span>Showing the past, at {duration(entry.at - app!.beganAt)}</span>
            <button onClick={leavePast}>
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
