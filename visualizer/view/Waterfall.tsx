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
import { age, compareNames, counted, duration, isFound, leafName } from "../model/wording.js";
import { Card } from "./Card.js";
import { Search } from "./controls.js";
import { WithDetails } from "./details/PluginDetails.js";
import { Rows } from "./Rows.js";
import { useScene } from "./Scene.js";
import { HEALTH_LEGEND, Legend, Track } from "./Track.js";

/** With more rows than this, one that matters could be out of sight, so the worst come first. */
const ROWS_IN_SIGHT = 8;
const ORDERS = {
  Time: "Sort by when each began",
  Worst: "Sort what is in trouble first, then what was unwell for longest, then the slowest",
  Name: "Sort by name",
};
const SUBSETS = {
  Critical: "Show only the critical path",
  Problems: "Show only what failed, was skipped or is not well",
};
const BAR_LEGEND = ["queued", "start", "critical", "lock", "failed", "stop", "unfinished"];

/** Plugins and locks as bars, over the states that the app went through. */
export function Waterfall() {
  const { app, moment, past, now, path, selected, select, filled } = useScene();
  const { plugins, locks } = app.timeline;
  const [chosenOrder, setOrder] = useState<keyof typeof ORDERS>();
  const [subset, setSubset] = useState<keyof typeof SUBSETS>();
  const [search, setSearch] = useState("");
  const groups = useMemo(() => waterfallGroups(app), [app, app.seq]);
  const allFit = groups.length <= ROWS_IN_SIGHT && groups.flat().length <= ROWS_IN_SIGHT;
  const order = chosenOrder ?? (allFit ? "Time" : "Worst");
  const hasServices = app.services.keys.length > 0;
  const axis = new TimeAxis(app.stays, now, hasServices);

  function isInSubset({ span, status, tone }: WaterfallRow): boolean {
    if (subset === "Critical") return path.spans.has(span);
    return subset !== "Problems" || isAlarming(tone) || status === "skipped";
  }

  const rows = useMemo(() => {
    const shown = groups.filter(
      (group) => group.some(isInSubset) && group.some(({ name }) => isFound(search, name)),
    );
    if (order === "Worst") return worstFirst(shown, app, now).flat();
    if (order === "Name") shown.sort(([a], [b]) => compareNames(a.name, b.name));
    return shown.flat();
  }, [groups, order, subset, search, path, Math.floor(now / 1000)]);

  function attributes({ kind, name, status, span }: WaterfallRow) {
    const remark = path.spans.has(span) ? ", on the critical path" : "";
    return { title: `${kind} ${name}: ${status}${remark}`, "data-critical": !!remark || undefined };
  }

  const toggleSubset = (one: typeof subset): void => setSubset(one === subset ? undefined : one);
  const tools = (
    <>
      <Choice label="Sort by" options={ORDERS} value={order} onChoose={setOrder} />
      <Choice label="Show only" options={SUBSETS} value={subset} onChoose={toggleSubset} />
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
                <strong class="cut">{leafName(state)}</strong>
                <span class="quiet cut">{duration(length)}</span>
              </p>
            ))}
            {past !== undefined && <i class="cursor" style={{ left: `${axis.place(moment)}%` }} />}
          </div>
          <Rows
            key={order}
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
        <Legend kinds={hasServices && app.state === "running" ? HEALTH_LEGEND : BAR_LEGEND} />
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
      <span class={`name ${kind}`} data-nested={(kind === "lock" && !!pluginId) || undefined}>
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

interface ChoiceProps<Word extends string> {
  label: string;
  /** The word on each button, with a longer explanation. */
  options: Record<Word, string>;
  value: Word | undefined;
  onChoose: (word: Word) => void;
}

/** A row of buttons in a card's head, of which at most one is pressed. */
function Choice<Word extends string>({ label, options, value, onChoose }: ChoiceProps<Word>) {
  return (
    <div class="choice fixed" role="group" aria-label={label}>
      {(Object.entries(options) as [Word, string][]).map(([word, hint]) => (
        <button
          key={word}
          title={hint}
          aria-pressed={word === value}
          onClick={() => onChoose(word)}
        >
          {word}
        </button>
      ))}
    </div>
  );
}
