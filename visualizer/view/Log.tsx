import { useMemo, useState } from "preact/hooks";
import type { LogEntry } from "../model/AppRecord.js";
import type { Tone } from "../model/tones.js";
import { clipped, counted, duration, isFound } from "../model/wording.js";
import { Card } from "./Card.js";
import { Search } from "./controls.js";
import { Rows } from "./Rows.js";
import { useScene } from "./Scene.js";

const MAX_LENGTH = 300;

/** What has happened, in order. Selecting an entry takes the whole view back to it. */
export function Log() {
  const { app, moment, past, travelTo } = useScene();
  const [search, setSearch] = useState("");
  const shown = useMemo(
    () => app.log.filter(({ type, text }) => !search || isFound(search, `${type} ${text}`)),
    [app, app.seq, search],
  );

  const tools = <Search label="Filter events" value={search} onSearch={setSearch} />;
  return (
    <Card name="log" title="Event log" note={counted(app.log.length, "event")} tools={tools}>
      <Rows
        role="listbox"
        label="Events"
        items={shown}
        empty={search ? "No event matches." : "Nothing has happened yet."}
        follow
        selection={{ keyOf: ({ seq }) => seq, key: past, select: travelTo }}
        attributes={(entry) => ({
          "data-tone": entry.seq > moment.seq ? "idle" : toneOfEntry(entry),
          title: clipped(entry.text, MAX_LENGTH),
        })}
      >
        {({ at, type, text }) => (
          <>
            <small class="when">{duration(at - app.beganAt)}</small>
            <code class="type fixed">{type}</code>
            <span class="fill">{clipped(text, MAX_LENGTH)}</span>
          </>
        )}
      </Rows>
      <p class="hint">
        {past === undefined
          ? "Select an event to see the app as it was."
          : "Arrow keys step. Escape returns to the latest."}
      </p>
    </Card>
  );
}

function toneOfEntry(entry: LogEntry): Tone | undefined {
  if (entry.type === "error" || (entry.type === "problem" && entry.change !== "end")) return "bad";
  return entry.type === "transition" ? "busy" : undefined;
}
