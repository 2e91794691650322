import { useState } from "preact/hooks";
import type { AppRecord, ErrorRecord } from "../model/AppRecord.js";
import { readError } from "../model/readError.js";
import { clipped, counted, duration } from "../model/wording.js";
import { Card } from "./Card.js";
import type { Scene } from "./Scene.js";

const PAGE = 20;

/** The errors so far. The first, which explains a failed start, stays on top of the latest. */
export function Errors({ app, moment }: Scene) {
  const [room, setRoom] = useState(PAGE);
  const [first, ...later] = app.errors.filter(({ seq }) => seq <= moment.seq);
  const shown = later.toReversed().slice(0, room - 1);
  const hidden = later.length - shown.length;
  const note = first && (later.length + 1).toLocaleString("en");
  return (
    <Card name="errors" title="Errors" note={note} tone={first && "bad"}>
      {first ? (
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
      ) : (
        <p class="empty">No errors.</p>
      )}
    </Card>
  );
}

function circumstances(app: AppRecord, { seq, at, plugin }: ErrorRecord): string {
  const who = plugin === undefined ? "" : ` · plugin ${plugin}`;
  if (at === undefined) return "In a part of the history that was dropped";
  const { state } = app.stays.findLast((stay) => stay.seq <= seq)!;
  return `At ${duration(at - app.beganAt)} in ${state}${who}`;
}

/** One error and, beneath it, the chain of its causes. */
function Thrown({ error, relation }: { error: unknown; relation?: string }) {
  const { name, message, frames, fields, inner } = readError(error);
  return (
    <>
      <p class="message">
        {relation && <span class="quiet">{relation} </span>}
        <strong>{name}</strong> {clipped(message, 10_000)}
      </p>
      {fields.length > 0 && (
        <p class="fields">
          {fields.map(([field, value]) => (
            <code key={field}>
              {field}: {clipped(JSON.stringify(value), 500)}
            </code>
          ))}
        </p>
      )}
      {frames.length > 0 && (
        <details>
          <summary>
            <span class="twisty" />
            <span class="frame">{frames[0]}</span>
            <span class="quiet">stack</span>
          </summary>
          <pre>{frames.slice(1).join("\n")}</pre>
        </details>
      )}
      {inner.map(([how, cause], index) => (
        <div class="cause" key={index}>
          <Thrown error={cause} relation={how} />
        </div>
      ))}
    </>
  );
}
