import { useMemo } from "preact/hooks";
import { waitsAt, type Wait } from "../model/waitsAt.js";
import { clipped, duration } from "../model/wording.js";
import { Card } from "./Card.js";
import { Rows } from "./Rows.js";
import type { Scene } from "./Scene.js";

/** A wait of this many milliseconds is worth a second look. */
const LONG = 2000;

/** What the app is waiting for, by name and for how long, longest first. */
export function Waiting({ app, moment }: Scene) {
  const waits = useMemo(
    () => waitsAt(app, moment.seq),
    [app, app.timeline.version, app.services.version, app.state, moment.seq],
  );
  // A service's latest error takes a row of its own.
  const rows = useMemo(
    () => waits.flatMap((wait) => (wait.retry ? [wait, clipped(wait.retry.reason, 500)] : wait)),
    [waits],
  );
  const isWorrying = ({ from, retry }: Wait): boolean => !!retry || moment.at - from.at >= LONG;

  function waitRow(wait: Wait) {
    const { label, plugin, retry, from } = wait;
    return (
      <>
        <span class="dot" data-tone={isWorrying(wait) ? "warn" : "busy"} />
        <strong title={label}>{label}</strong>
        <span class="quiet fill">{retry?.attempt ?? (plugin && `plugin ${plugin}`)}</span>
        <span class="age">{duration(moment.at - from.at)}</span>
      </>
    );
  }

  return (
    <Card
      name="waiting"
      title="Waiting for"
      note={waits.length ? waits.length.toLocaleString("en") : "No lock is held."}
      tone={waits.some(isWorrying) ? "warn" : undefined}
    >
      {waits.length > 0 && (
        <Rows
          role="list"
          label="Held locks"
          items={rows}
          row={(row) =>
            typeof row === "string"
              ? { title: row, children: <span class="reason">{row}</span> }
              : { children: waitRow(row) }
          }
        />
      )}
    </Card>
  );
}
