import { useLayoutEffect, useState } from "preact/hooks";
import type { Moment } from "../model/events.js";
import type { Recording } from "../model/Recording.js";
import { duration } from "../model/wording.js";
import { ConfigTree } from "./ConfigTree.js";
import { Errors } from "./Errors.js";
import { Header } from "./Header.js";
import { Log } from "./Log.js";
import { Statechart } from "./Statechart.js";
import { SubApps } from "./SubApps.js";
import { useRecording } from "./useRecording.js";
import { Waiting } from "./Waiting.js";
import { Waterfall } from "./Waterfall.js";

interface Props {
  recording: Recording;
  /** Called with each drawing, so that what lies outside the view can keep in step with it. */
  onDraw?: () => void;
}

/** The whole visualizer, for the page and the panel alike. */
export function View({ recording, onDraw }: Props) {
  const now = useRecording(recording);
  useLayoutEffect(() => onDraw?.());
  const [theme, setTheme] = useState<"light" | "dark">();
  const [appId, setAppId] = useState("");
  const [selected, select] = useState<Moment>();
  const app = recording.apps.get(appId) ?? recording.root;
  // The log forgets, and a moment that it has forgotten cannot be replayed.
  const entry = selected && app?.history.entries.find(({ seq }) => seq === selected.seq);
  const scene = app && { app, moment: entry ?? { seq: Infinity, at: now }, past: !!entry, now };

  function show(id: string): void {
    setAppId(id);
    select(undefined);
  }

  function flipTheme(): void {
    const dark = theme ? theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
    setTheme(dark ? "light" : "dark");
  }

  return (
    <div
      class="themed view"
      data-theme={theme}
      // A click anywhere puts the focus inside, so that Escape is heard.
      tabIndex={-1}
      onKeyDown={({ key }) => key === "Escape" && select(undefined)}
    >
      <Header app={app} now={now} link={recording.link} onFlipTheme={flipTheme}>
        {entry && (
          <p class="past">
            <span>Showing the past, at {duration(entry.at - app!.beganAt)}</span>
            <button onClick={() => select(undefined)}>Back to live</button>
          </p>
        )}
      </Header>
      {app && recording.apps.size > 1 && (
        <SubApps apps={recording.apps} shown={app} onShow={show} />
      )}
      {scene ? (
        <div class="cards" key={app.id}>
          <Statechart {...scene} />
          <div class="trouble">
            <Waiting {...scene} />
            <Errors {...scene} />
          </div>
          <Waterfall {...scene} />
          <ConfigTree {...scene} recording={recording} />
          <Log {...scene} onSelect={select} />
        </div>
      ) : (
        <p class="empty">Waiting for the app to answer.</p>
      )}
    </div>
  );
}
