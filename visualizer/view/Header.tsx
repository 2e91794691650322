import type { ComponentChildren } from "preact";
import type { AppRecord } from "../model/AppRecord.js";
import type { Link } from "../model/Recording.js";
import { duration } from "../model/wording.js";
import { StatePill } from "./StatePill.js";

interface Props {
  app: AppRecord | undefined;
  now: number;
  link: Link;
  onFlipTheme: () => void;
  children: ComponentChildren;
}

const LINKS = {
  connecting: ["Connecting", "busy"],
  connected: ["Connected", "good"],
  reconnecting: ["Reconnecting", "warn"],
  closed: ["Closed", "idle"],
} as const;

/** Which app this is, how it is doing now, and whether it can be heard. */
export function Header({ app, now, link, onFlipTheme, children }: Props) {
  const [label, tone] = LINKS[link];
  return (
    <div class="header">
      <h1>
        <svg viewBox="0 0 20 20" aria-hidden="true">
          <circle cx="10" cy="10" r="8" fill="none" stroke="currentColor" stroke-width="2.5" />
          <circle cx="10" cy="10" r="3.5" fill="currentColor" />
        </svg>
        appcore
      </h1>
      {app && (
        <p class="identity">
          <strong>{app.name}</strong>
          <span role="status" aria-label="State">
            <StatePill state={app.state} />
          </span>
          <span class="progress">{progress(app, now)}</span>
        </p>
      )}
      {children}
      <span class="link" role="status" aria-label="Connection" data-tone={tone}>
        {label}
      </span>
      <button class="icon" aria-label="Switch between light and dark" onClick={onFlipTheme}>
        <svg viewBox="0 0 16 16" aria-hidden="true">
          <circle cx="8" cy="8" r="6.25" fill="none" stroke="currentColor" stroke-width="1.5" />
          <path d="M8 2a6 6 0 0 1 0 12z" fill="currentColor" />
        </svg>
      </button>
    </div>
  );
}

function progress({ stays, state, beganAt, startEnd }: AppRecord, now: number): string {
  const since = stays.at(-1)!.at;
  const start = duration((stays.find(({ seq }) => seq === startEnd)?.at ?? now) - beganAt);
  if (state.startsWith("fail")) return `failed after ${start}`;
  if (state === "running") return `started in ${start} · up ${duration(now - since)}`;
  if (state === "stopping") return `for ${duration(now - since)}`;
  return state === "stopped" ? `after ${duration(since - beganAt)}` : `starting for ${start}`;
}
