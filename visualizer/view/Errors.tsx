import { useState } from "preact/hooks";
import type { AppRecord, ErrorRecord } from "../model/AppRecord.js";
import { counted, duration } from "../model/wording.js";
import { Card } from "./Card.js";
import type { Scene } from "./Scene.js";
import { Thrown } from "./Thrown.js";

const PAGE = 20;

/** The errors so far. The first, which explains a failed start, stays on top of the latest. */
export function Errors({ app, moment }: Scene) {
  const [room, setRoom] = useState(PAGE);
  const [first, ...later] = app.errors.filter(({ seq }) => seq <= moment.seq);
  const shown = later.toReversed().slice(0, room - 1);
  const hidden = later.length - shown.length;
  const note = first ? (later.length + 1).toLocaleString("en") : "None was emitted.";
  return (
    <Card name="errors" title="Errors" note={note} tone={first && "bad"}>
      {first && (
        <div class="error-list" role="group" aria-label="Emitted errors" tabIndex={0}>
          {[first, ...shown].map((record) => (
            <article key={record}>
              <p class="quiet">{circumstances(app, record)}</p>
              <Thrown error={record.error} />
            </article>
          ))}
          {hidden > 0 && (
            <button onClick={() => setRoom(room + PAGE)}>
              Show more of {counted(hidden, "earlier error")}
            </button>
          )}
        </div>
      )}
    </Card>
  );
}

function circumstances(app: AppRecord, { seq, at, plugin }: ErrorRecord): string {
  const who = plugin === undefined ? "" : ` · plugin ${plugin}`;
  if (at === undefined) return "In a part of the history that was dropped";
  const { state } = app.stayAt(seq);
  return `At ${duration(at - app.beganAt)} in ${state}${who}`;
}
