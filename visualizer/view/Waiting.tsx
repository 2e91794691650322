import { useMemo } from "preact/hooks";
import type { Period } from "../model/PluginSpan.js";
import { waitsAt } from "../model/waitsAt.js";
import { duration } from "../model/wording.js";
import { Card } from "./Card.js";
import { Rows } from "./Rows.js";
import type { Scene } from "./Scene.js";

/** A wait of this many milliseconds is worth a second look. */
const LONG = 2000;

/** What the app is waiting for, by name and for how long, longest first. */
export function Waiting({ app, moment }: Scene) {
  const waits = useMemo(() => waitsAt(app, moment.seq), [app, app.seq, moment.seq]);
  const isLong = ({ from }: Period): boolean => moment.at - from.at >= LONG;
  return (
    <Card
      name="waiting"
      title="Waiting for"
      note={waits.length ? waits.length.toLocaleString("en") : "No lock is held."}
      tone={waits.some(isLong) ? "warn" : undefined}
    >
      {waits.length > 0 && (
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
      )}
    </Card>
  );
}
