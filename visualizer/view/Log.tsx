import { useMemo, useState } from "preact/hooks";
import type { LogEntry } from "../model/AppRecord.js";
import type { Moment } from "../model/events.js";
import { counted, duration } from "../model/wording.js";
import { Card } from "./Card.js";
import { Rows } from "./Rows.js";
import type { Scene } from "./Scene.js";
import { Search } from "./Search.js";

/** What has happened, in order. Selecting an entry takes the whole view back to it. */
export function Log({ app, moment, past, onSelect }: Scene & { onSelect: (at: Moment) => void }) {
  const [search, setSearch] = useState("");
  const entries = app.log;
  const shown = useMemo(() => {
    const text = search.trim().toLowerCase();
    const matches = ({ type, line }: LogEntry): boolean =>
      `${type} ${line.text}`.toLowerCase().includes(text);
    return text ? entries.filter(matches) : [...entries];
  }, [app, app.seq, search]);

  const tools = <Search label="Filter events" value={search} onSearch={setSearch} />;
  return (
    <Card name="log" title="Event log" note={counted(entries.length, "event")} tools={tools}>
      {shown.length ? (
        <Rows
          role="listbox"
          label="Events"
          items={shown}
          follow
          selected={past ? shown.findIndex(({ seq }) => seq === moment.seq) : -1}
          onSelect={onSelect}
          row={(entry) => ({
            class: entry.seq > moment.seq ? "row later" : "row",
            title: entry.line.text,
            children: (
              <>
                <span class="when">{duration(entry.at - app.beganAt)}</span>
                <span class={`type ${entry.line.isFailure ? "error" : entry.type}`}>
                  {entry.type}
                </span>
                <span class="fill">{entry.line.text}</span>
              </>
            ),
          })}
        />
      ) : (
        <p class="empty">{search ? "No event matches." : "Nothing has happened yet."}</p>
      )}
      <p class="hint">
        {past
          ? "Arrow keys step. Escape returns to the latest."
          : "Select an event to see the app as it was."}
      </p>
    </Card>
  );
}
