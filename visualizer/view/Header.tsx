import type { ComponentChildren } from "preact";
import type { AppRecord } from "../model/AppRecord.js";
import { healthOf } from "../model/healthOf.js";
import type { Recording } from "../model/Recording.js";
import { toneOf } from "../model/tones.js";
import { duration } from "../model/wording.js";
import { IconButton } from "./IconButton.js";
import { StatePill } from "./StatePill.js";

interface Props {
  recording: Recording;
  app: AppRecord | undefined;
  now: number;
  onFlipTheme: () => void;
  onSave: (() => void) | undefined;
  children: ComponentChildren;
}

const LINKS = {
  connecting: ["Connecting", "busy"],
  connected: ["Connected", "good"],
  silent: ["No answer", "warn"],
  reconnecting: ["Reconnecting", "warn"],
  closed: ["Closed", "idle"],
  saved: ["Report", "idle"],
} as const;

/** Which app this is, its state and health now, and whether the view is connected to it. */
export function Header(props: Props) {
  const { recording, app, now, onFlipTheme, onSave, children } = props;
  const { link } = recording;
  const [label, tone] = LINKS[link];
  const health = app && healthOf(recording, app);
  const alarm = health?.isUnwell ? toneOf(health.status) : undefined;
  return (
    <div class="header" data-tone={alarm}>
      <h1>
        <svg viewBox="0 0 20 20" aria-hidden="true">
          <circle cx="10" cy="10" r="8" fill="none" stroke="currentColor" stroke-width="2.5" />
          <circle cx="10" cy="10" r="3.5" fill="currentColor" />
        </svg>
        appcore
      </h1>
      {health && (
        <p class="identity">
          <strong>{app.name}</strong>
          {recording.isLost && <strong>last known:</strong>}
          <span role="status" aria-label="State">
            <StatePill state={app.state} tone={alarm && "idle"} />
          </span>
          <span class="progress">{progress(app, now)}</span>
          <span class="health">
            <span class="quiet">health</span>
            <span role="status" aria-label="Health">
              <StatePill state={health.status} />
            </span>
          </span>
        </p>
      )}
      {children}
      <span class="link" role="status" aria-label="Connection" data-tone={tone}>
        {label}
        {link === "saved" && ` of ${new Date(now).toLocaleString()}`}
      </span>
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
  const start = duration((stays.find(({ seq }) => seq === startEnd)?.at ?? now) - beganAt);
  if (startEnd === Infinity) return `starting for ${start}`;
  if (state.startsWith("fail")) return `failed after ${start}`;
  if (state === "stopped") return `after ${duration(since - beganAt)}`;
  return `for ${duration(now - since)}`;
}
