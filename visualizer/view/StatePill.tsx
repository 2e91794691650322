import type { AppRecord } from "../model/AppRecord.js";
import { healthOf } from "../model/healthOf.js";
import type { Recording } from "../model/Recording.js";
import { toneOf, type Tone } from "../model/tones.js";

/** A top-level state or a status, in its colour. */
export function StatePill({ state, tone = toneOf(state) }: { state: string; tone?: Tone }) {
  return (
    <span class="pill" data-tone={tone}>
      {state.split(".")[0]}
    </span>
  );
}

/** An app in one word: its state, or its health if it runs but is not well. */
export function AppPill({ recording, app }: { recording: Recording; app: AppRecord }) {
  const { status, isUnwell } = healthOf(recording, app);
  return <StatePill state={isUnwell ? status : app.state} />;
}
