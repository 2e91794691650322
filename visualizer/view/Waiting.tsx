import { useMemo } from "preact/hooks";
import { lengthOf, type Period } from "../model/time.js";
import { duration } from "../model/wording.js";
import { Card } from "./Card.js";
import { Rows } from "./Rows.js";
import { useScene } from "./Scene.js";

/** A wait of this many milliseconds is worth a second look. */
const LONG = 2000;

/** What the app is waiting for, by name and for how long, longest first. */
export function Waiting() {
  const { app, moment } = useScene();
  const waits = useMemo(() => app.waitsAt(moment.seq), [app, app.seq, moment.seq]);
  const ageOf = ({ from }: Period): number => lengthOf({ from }, moment.at);
  const note = waits.length ? waits.length.toLocaleString("en") : "No lock is held.";
  const tone = waits[0] && ageOf(waits[0]) >= LONG ? "warn" : undefined;
  return (
    <Card name="waiting" title="Waiting for" note={note} tone={tone}>
      <Rows role="list" label="Held locks" items={waits}>
        {(wait) => (
          <>
            <i class="dot" data-tone={ageOf(wait) >= LONG ? "warn" : "busy"} />
            <strong title={wait.label}>{wait.label}</strong>
            <span class="quiet fill">{wait.plugin && `plugin ${wait.plugin}`}</span>
            <strong class="fixed">{duration(ageOf(wait))}</strong>
          </>
        )}
      </Rows>
    </Card>
  );
}
