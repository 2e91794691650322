import { useMemo, useState } from "preact/hooks";
import { lengthOf } from "../model/time.js";
import { TimeAxis } from "../model/TimeAxis.js";
import { isAlarming, toneOf } from "../model/tones.js";
import {
  timeUnwell,
  waterfallGroups,
  worstFirst,
  type WaterfallRow,
} from "../model/waterfallRows.js";
import { age, counted, duration, isFound, leafName } from "../model/wording.js";
import { Card } from "./Card.js";
import { Search } from "./controls.js";
import { WithDetails } from "./details/PluginDetails.js";
import { Rows } from "./Rows.js";
import { useScene } from "./Scene.js";
import { HEALTH_LEGEND, Legend, Track } from "./Track.js";

/** With more rows than this, one that matters could be out of sight, so the worst come first. */
const ROWS_IN_SIGHT = 8;
const WORST = "Sort what is in trouble first, then what was unwell for longest, then the slowest";
const BAR_LEGEND = ["queued", "start", "critical", "lock", "failed", "stop", "unfinished"];

/** Plugins and locks as bars, over the states that the app went through. */
export function Waterfall() {
  const { app, moment, past, now, path, selected, select, filled } = useScene();
  const { plugins, locks } = app.timeline;
  const [wantsWorst, setWantsWorst] = useState<boolean>();
  const [criticalOnly, setCriticalOnly] = useState(false);
  const [search, setSearch] = useState("");
  const groups = useMemo(() => waterfallGroups(app), [app, app.seq]);
  const allFit = groups.length <= ROWS_IN_SIGHT && groups.flat().length <= ROWS_IN_SIGHT;
  const isWorst = wantsWorst ?? !allFit;
  const showsHealth = app.services.keys.length > 0 && app.state === "running";
  const axis = new TimeAxis(app, now);

  const rows = useMemo(() => {
    const shown = groups
      .filter((group) => !criticalOnly || group.some(({ span }) => path.spans.has(span)))
      .filter((group) => group.some(({ name }) => isFound(search, name)));
    return (isWorst ? worstFirst(shown, app, now) : shown).flat();
  }, [groups, isWorst, criticalOnly, search, path, Math.floor(now / 1000)]);

  function attributes({ kind, name, status, span }: WaterfallRow) {
    const title = `${kind} ${name}: ${status}`;
    if (!path.spans.has(span)) return { title };
    return { title: `${title}, on the critical path`, "data-critical": true, "data-tone": "busy" };
  }

  const tools = (
    <>
      <button title={WORST} aria-pressed={isWorst} onClick={() => setWantsWorst(!isWorst)}>
        Worst first
      </button>
      <button aria-pressed={criticalOnly} onClick={() => setCriticalOnly(!criticalOnly)}>
        Critical path
      </button>
      <Search label="Filter rows" value={search} onSearch={setSearch} />
    </>
  );
  const note = `${counted(plugins.size, "plugin")} · ${counted(locks.size, "lock")}`;
  return (
    <Card name="waterfall" title="Waterfall" note={note} tools={tools}>
      <WithDetails isShown={filled === "waterfall"}>
        <div class="plot column" data-phase={app.stopAt(moment.seq) ? "stop" : "start"}>
          <div class="bands">
            {axis.bands.map(({ state, width, length }) => (
              <p key={state} title={state} data-tone={toneOf(state)} style={{ width: `${width}%` }}>
                <strong class="cut toned">{leafName(state)}</strong>
                <span class="quiet cut">{duration(length)}</span>
              </p>
            ))}
            {past !== undefined && <i class="cursor" style={{ left: `${axis.place(moment)}%` }} />}
          </div>
          <Rows
            key={isWorst}
            role="list"
            label="Plugins and locks"
            items={rows}
            empty={groups.length ? "No row matches." : "No plugins or locks yet."}
            selection={{ keyOf: ({ pluginId }) => pluginId, key: selected?.plugin?.id, select }}
            attributes={attributes}
          >
            {(row) => <Cells row={row} axis={axis} now={now} />}
          </Rows>
        </div>
        <Legend kinds={showsHealth ? HEALTH_LEGEND : BAR_LEGEND} />
      </WithDetails>
    </Card>
  );
}

/** The inside of one row: a name, its marks, and how it came out. */
function Cells({ row, axis, now }: { row: WaterfallRow; axis: TimeAxis; now: number }) {
  const { kind, name, pluginId, tone, marks } = row;
  const calmTone = marks.some((mark) => mark.kind === "unfinished") ? "warn" : undefined;
  return (
    <>
      <span
        class={kind === "lock" ? "name quiet" : "name plugin"}
        data-nested={(kind === "lock" && !!pluginId) || undefined}
      >
        {name}
      </span>
      <Track marks={marks} place={(moment) => axis.place(moment)} now={now} />
      <small class="outcome" data-tone={isAlarming(tone) ? tone : calmTone}>
        {outcomeOf(row, now)}
      </small>
    </>
  );
}

/** The figure that the row is sorted by as the worst, unless its status says more. */
function outcomeOf(row: WaterfallRow, now: number): string {
  const { status, tone, work, unwell } = row;
  if (isAlarming(tone) || status === "given up" || status === "off") return status;
  if (unwell.length) return `${age(timeUnwell(row, now))} unwell`;
  return work ? duration(lengthOf(work, now)) : status;
}
