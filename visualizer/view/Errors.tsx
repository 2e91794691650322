import type { AppRecord, ErrorRecord } from "../model/AppRecord.js";
import { duration } from "../model/wording.js";
import { Card } from "./Card.js";
import { Paged } from "./controls.js";
import { useScene } from "./Scene.js";
import { Thrown } from "./Thrown.js";

/** The errors so far. The first, which explains a failed start, stays on top of the latest. */
export function Errors() {
  const { app, moment } = useScene();
  const [first, ...later] = app.errors.filter(({ seq }) => seq <= moment.seq);
  const note = first ? (later.length + 1).toLocaleString("en") : "None was emitted.";
  return (
    <Card name="errors" title="Errors" note={note} tone={first && "bad"}>
      {first && (
        <div class="error-list scrolls" role="group" aria-label="Emitted errors" tabIndex={0}>
          <Paged items={[first, ...later.reverse()]} page={20}>
            {(record) => (
              <article key={record}>
                <small>{circumstances(app, record)}</small>
                <Thrown error={record.error} />
              </article>
            )}
          </Paged>
        </div>
      )}
    </Card>
  );
}

function circumstances(app: AppRecord, { seq, at, plugin }: ErrorRecord): string {
  if (at === undefined) return "In a part of the history that was dropped";
  const who = plugin === undefined ? "" : ` · plugin ${plugin}`;
  return `At ${duration(at - app.beganAt)} in ${app.stayAt(seq).state}${who}`;
}
