import type { AppRecord } from "../model/AppRecord.js";
import { toneOf } from "../model/tones.js";
import { duration } from "../model/wording.js";
import { IconButton, StatePill } from "./controls.js";
import { useScene } from "./Scene.js";

interface Props {
  onSave: (() => void) | undefined;
  onFlipTheme: () => void;
  onLeavePast: () => void;
}

const LINKS = {
  connected: ["Connected", "good"],
  silent: ["No answer", "warn"],
  reconnecting: ["Reconnecting", "warn"],
  closed: ["Closed", "idle"],
  saved: ["Report", "idle"],
} as const;

/** Which app this is, its state and health now, and whether the view is connected to it. */
export function Header({ onSave, onFlipTheme, onLeavePast }: Props) {
  const { recording, app, moment, past, now } = useScene();
  const { link } = recording;
  const [label, tone] = LINKS[link];
  const health = recording.healthOf(app);
  const alarm = health.word === app.state ? undefined : toneOf(health.status);
  return (
    <div class="header line" data-tone={alarm}>
      <h1 class="line">
        <svg viewBox="0 0 20 20" aria-hidden="true">
          <circle cx="10" cy="10" r="8" fill="none" stroke="currentColor" stroke-width="2.5" />
          <circle cx="10" cy="10" r="3.5" fill="currentColor" />
        </svg>
        appcore
      </h1>
      <p class="identity line">
        <strong class="cut">{app.name}</strong>
        {recording.isLost && <strong>last known:</strong>}
        <span role="status" aria-label="State">
          <StatePill state={app.state} tone={alarm && "idle"} />
        </span>
        <span class="quiet cut">{progress(app, now)}</span>
        <span class="health line">
          <span class="quiet">health</span>
          <span role="status" aria-label="Health">
            <StatePill state={health.status} />
          </span>
        </span>
      </p>
      {past !== undefined && (
        <p class="past line">
          Showing the past, at {duration(moment.at - app.beganAt)}
          <button onClick={onLeavePast}>Back to {link === "saved" ? "the end" : "live"}</button>
        </p>
      )}
      <small class="link line" role="status" aria-label="Connection" data-tone={tone}>
        <i class="dot" />
        {label}
        {link === "saved" && ` of ${new Date(now).toLocaleString()}`}
      </small>
      {onSave && (
        <button
          disabled={link !== "connected"}
          title="Download this app's history as one HTML file. The app must be connected."
          onClick={onSave}
        >
          Save
        </button>
      )}
      <IconButton icon="theme" label="Switch between light and dark" onClick={onFlipTheme} />
    </div>
  );
}

function progress({ stays, state, beganAt, startEnd }: AppRecord, now: number): string {
  const since = stays.at(-1)!.at;
  if (!startEnd) return `starting for ${duration(now - beganAt)}`;
  if (state.startsWith("fail")) return `failed after ${duration(startEnd.at - beganAt)}`;
  if (state === "stopped") return `after ${duration(since - beganAt)}`;
  return `for ${duration(now - since)}`;
}

/** The app and those mounted in it, each with its state. Choosing one shows it. */
export function SubApps() {
  const { recording, app: shown, show } = useScene();
  const { apps } = recording;
  return (
    <nav class="apps line" aria-label="Apps">
      {[...apps.values()].map((app) => (
        <button key={app.id} class="line" aria-pressed={app === shown} onClick={() => show(app)}>
          {app.parent && <span class="quiet">{apps.get(app.parent)?.name} /</span>}
          <strong>{app.name}</strong>
          <StatePill state={recording.healthOf(app).word} />
        </button>
      ))}
    </nav>
  );
}
