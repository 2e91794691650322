import { useMemo } from "preact/hooks";
import type { AppRecord } from "../model/AppRecord.js";
import type { LockSpan } from "../model/Timeline.js";
import { duration } from "../model/wording.js";
import { Card } from "./Card.js";
import { Rows } from "./Rows.js";
import type { Scene } from "./Scene.js";

/** A wait of this many milliseconds is worth a second look. */
const LONG = 2000;

/** What the app is waiting for, by name and for how long, longest first. */
export function Waiting({ app, moment }: Scene) {
  const waits = useMemo(
    () => waitsAt(app, moment.seq),
    [app, app.timeline.version, app.state, moment.seq],
  );
  const isLong = ({ from }: LockSpan): boolean => moment.at - from.at >= LONG;
  return (
    <Card
      name="waiting"
      title="Waiting for"
      note={waits.length ? waits.length.toLocaleString("en") : undefined}
      tone={waits.some(isLong) ? "warn" : undefined}
    >
      {waits.length ? (
        <Rows
          role="list"
          label="Held locks"
          items={waits}
          row={(wait) => ({
            children: (
              <>
                <span class="dot" data-tone={isLong(wait) ? "warn" : "busy"} />
                <strong title={wait.label}>{wait.label}</strong>
                <span class="quiet fill">{wait.plugin && `plugin ${wait.plugin}`}</span>
                <span class="age">{duration(moment.at - wait.from.at)}</span>
              </>
            ),
          })}
        />
      ) : (
        <p class="empty">Nothing. No lock is held.</p>
      )}
    </Card>
  );
}

/** A plugin's `stop` takes no lock, but a shutdown waits for it all the same. */
function waitsAt({ timeline, stays }: AppRecord, seq: number): LockSpan[] {
  const { state } = stays.findLast((stay) => stay.seq <= seq)!;
  if (state !== "stopping" && state !== "fail.rollingBack") return timeline.heldAt(seq);
  const stops = [...timeline.plugins.values()].flatMap(({ name, entered: { stopping, stopped } }) =>
    stopping && stopping.seq <= seq && !(stopped && stopped.seq <= seq)
      ? [{ label: "stop()", plugin: name, from: stopping }]
      : [],
  );
  return [...timeline.heldAt(seq), ...stops];
}
