import type { ComponentChildren } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { CriticalPath } from "../model/criticalPath.js";
import { TimeAxis } from "../model/TimeAxis.js";
import { toneOf } from "../model/tones.js";
import {
  arrangeRows,
  waterfallGroups,
  type WaterfallChoices,
  type WaterfallRow,
} from "../model/waterfallRows.js";
import { counted, duration, leafName } from "../model/wording.js";
import { Card } from "./Card.js";
import { across, HealthLegend } from "./HealthMarks.js";
import { Rows } from "./Rows.js";
import type { Scene, Selection } from "./Scene.js";
import { Search } from "./Search.js";
import { WaterfallLine } from "./WaterfallLine.js";

interface Props extends Scene, Selection {
  path: CriticalPath;
  /** The details of the selected plugin, while this card fills the window. */
  children: ComponentChildren;
}

/** With more rows than this, one that matters could be out of sight, so the worst come first. */
const ROWS_IN_SIGHT = 8;
const ORDERS = {
  time: ["Time", "Sort by when each began"],
  worst: [
    "Worst",
    "Sort what is in trouble first, then what was unwell for longest, then the slowest",
  ],
  name: ["Name", "Sort by name"],
} as const;
const SUBSETS = {
  critical: ["Critical", "Show only the critical path"],
  problems: ["Problems", "Show only what failed, was skipped or is not well"],
} as const;
const LEGEND = ["queued", "start", "critical", "lock", "failed", "stop"];

/** Plugins and locks as bars, over the states that the app went through. */
export function Waterfall({ app, moment, past, now, path, selected, select, children }: Props) {
  const { timeline, services, stays } = app;
  const [chosen, setChosen] = useState<Partial<WaterfallChoices>>({});
  const [clicked, setClicked] = useState<WaterfallRow>();
  const groups = useMemo(() => waterfallGroups(app), [app, app.seq]);
  const allFit = groups.length <= ROWS_IN_SIGHT && groups.flat().length <= ROWS_IN_SIGHT;
  const { order = allFit ? "time" : "worst", subset, search = "" } = chosen;
  const rows = useMemo(
    () => arrangeRows(app, groups, { order, subset, search }, path.spans, now),
    [groups, order, subset, search, path, Math.floor(now / 1000)],
  );
  const hasServices = services.keys.length > 0;
  const axis = new TimeAxis(stays, now, hasServices);
  // A lock's row selects the lock's plugin, but stays the current row itself.
  const current =
    clicked?.kind === "lock" && clicked.plugin === selected?.plugin
      ? clicked.span
      : selected?.plugin;

  const choose = (change: Partial<WaterfallChoices>): void => setChosen({ ...chosen, ...change });
  function selectRow(row: WaterfallRow): void {
    setClicked(row);
    select(row.plugin?.id);
  }

  const tools = (
    <>
      <Choice
        label="Sort by"
        options={ORDERS}
        value={order}
        onChoose={(order) => choose({ order })}
      />
      <Choice
        label="Show only"
        options={SUBSETS}
        value={subset}
        onChoose={(wanted) => choose({ subset: wanted === subset ? undefined : wanted })}
      />
      <Search label="Filter rows" value={search} onSearch={(search) => choose({ search })} />
    </>
  );
  const note = `${counted(timeline.plugins.size, "plugin")} · ${counted(timeline.locks.size, "lock")}`;
  return (
    <Card name="waterfall" title="Waterfall" note={note} tools={tools}>
      <div class="with-details">
        <div class="main">
          <div class="plot" data-phase={app.stopAt(moment.seq) ? "stop" : "start"}>
            <div class="bands">
              {axis.bands.map(({ state, left, width, length }) => (
                <p key={state} title={state} data-tone={toneOf(state)} style={across(left, width)}>
                  <strong>{leafName(state)}</strong>
                  <span>{duration(length)}</span>
                </p>
              ))}
              {past && <i class="cursor" style={{ left: `${axis.place(moment)}%` }} />}
            </div>
            {rows.length ? (
              <Rows
                key={order}
                role="list"
                label="Plugins and locks"
                items={rows}
                selected={rows.findIndex(({ span }) => span === current)}
                onSelect={selectRow}
                row={(row) => {
                  const isCritical = path.spans.has(row.span);
                  const remark = isCritical ? ", on the critical path" : "";
                  return {
                    class: isCritical ? "row critical" : "row",
                    title: `${row.kind} ${row.name}: ${row.status}${remark}`,
                    children: <WaterfallLine row={row} axis={axis} now={now} />,
                  };
                }}
              />
            ) : (
              <p class="empty">{groups.length ? "No row matches." : "No plugins or locks yet."}</p>
            )}
          </div>
          <p class="legend" aria-hidden="true">
            {hasServices && app.state === "running" ? <HealthLegend /> : <BarLegend />}
          </p>
        </div>
        {children}
      </div>
    </Card>
  );
}

function BarLegend() {
  return (
    <>
      {LEGEND.map((kind) => (
        <span key={kind}>
          <i class={`bar ${kind}`} />
          {kind === "critical" ? "critical path" : kind}
        </span>
      ))}
      <span>
        <i class="bar" data-open />
        unfinished
      </span>
    </>
  );
}

interface ChoiceProps<Value extends string> {
  label: string;
  /** For each value, the word on its button and a longer explanation. */
  options: Record<Value, readonly [word: string, explanation: string]>;
  value: Value | undefined;
  onChoose: (value: Value) => void;
}

/** A row of buttons in a card's head, of which at most one is pressed. */
function Choice<Value extends string>({ label, options, value, onChoose }: ChoiceProps<Value>) {
  return (
    <div class="choice" role="group" aria-label={label}>
      {(Object.keys(options) as Value[]).map((option) => (
        <button
          key={option}
          title={options[option][1]}
          aria-pressed={option === value}
          onClick={() => onChoose(option)}
        >
          {options[option][0]}
        </button>
      ))}
    </div>
  );
}
