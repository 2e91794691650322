import { useMemo, useRef, useState } from "preact/hooks";
import type { Moment } from "../model/events.js";
import { serviceRows, type ServiceOrder, type ServiceRow } from "../model/serviceRows.js";
import { clipped, coarseDuration } from "../model/wording.js";
import { HealthLegend, HealthMarks } from "./HealthMarks.js";
import { Rows } from "./Rows.js";
import type { Scene, Selection } from "./Scene.js";
import { useSize } from "./useSize.js";

interface Props extends Scene, Selection {
  /** A part of a name, in lower case. */
  search: string;
}

const COLUMNS = {
  name: "Service",
  state: "State",
  since: "Since",
  instance: "Instance",
  error: "Last error",
} as const;

/** In less width than this, each row takes two lines. */
const MIN_WIDTH_FOR_ONE_LINE = 620;

/** Every service with its state, and beneath it any other instance of it that is alive. */
export function ServiceTable({ app, moment, search, selected, select }: Props) {
  const frame = useRef<HTMLDivElement>(null);
  const { width } = useSize(frame);
  const isStacked = width < MIN_WIDTH_FOR_ONE_LINE;
  const [order, setOrder] = useState<ServiceOrder>({ by: "state", isReversed: false });
  const [chosen, choose] = useState<ServiceRow>();
  const rows = useMemo(
    () =>
      serviceRows(app, moment.seq, order).filter(({ name }) => name.toLowerCase().includes(search)),
    [app, app.seq, moment.seq, order, search],
  );

  // An old instance's row selects its service, but stays the current row itself.
  const indexOf = (isWanted: (row: ServiceRow) => boolean): number =>
    rows.findIndex((row) => row.name === selected?.name && isWanted(row));
  const current = Math.max(
    indexOf(({ role }) => role === "current"),
    indexOf(({ name, instance }) => name === chosen?.name && instance === chosen.instance),
  );
  function selectRow(row: ServiceRow): void {
    choose(row);
    select(app.timeline.named.get(row.name)?.id);
  }

  const place = ({ at }: Moment): number =>
    (100 * (at - app.beganAt)) / (moment.at - app.beganAt || 1);
  return (
    <div class="service-table" ref={frame} data-stacked={isStacked || undefined}>
      {rows.length ? (
        <Rows
          role="grid"
          label="Services"
          items={rows}
          rowHeight={isStacked ? 50 : undefined}
          head={<Head order={order} onSort={setOrder} />}
          selected={current}
          onSelect={selectRow}
          row={(row) => ({
            class: `row ${row.role}`,
            "data-tone": row.tone,
            children: <Cells row={row} place={place} now={moment.at} />,
          })}
        />
      ) : (
        <p class="empty">{search ? "No service matches." : "No services yet."}</p>
      )}
      <p class="legend" aria-hidden="true">
        <HealthLegend />
      </p>
    </div>
  );
}

function Head({ order, onSort }: { order: ServiceOrder; onSort: (order: ServiceOrder) => void }) {
  const direction = order.isReversed ? "descending" : "ascending";
  return (
    <>
      {(Object.keys(COLUMNS) as ServiceOrder["by"][]).map((by) => (
        <span
          key={by}
          class={`cell-${by}`}
          role="columnheader"
          aria-sort={by === order.by ? direction : undefined}
        >
          <button onClick={() => onSort({ by, isReversed: by === order.by && !order.isReversed })}>
            {COLUMNS[by]}
          </button>
        </span>
      ))}
      <span class="cell-health" role="columnheader">
        Health
      </span>
    </>
  );
}

function Cells(props: { row: ServiceRow; place: (moment: Moment) => number; now: number }) {
  const { row, place, now } = props;
  const { name, role, isOptional, state, since, instance, failedAt, health } = row;
  const remark = clipped(row.remark, 500);
  return (
    <>
      <span class="cell-name" role="gridcell" title={name}>
        {role === "current" ? <strong>{name}</strong> : `${role} ${name}`}
        {role === "current" && isOptional && <small> optional</small>}
      </span>
      <span class="cell-state" role="gridcell">
        <i class="dot" /> {state}
      </span>
      <span class="cell-since" role="gridcell" title={new Date(since).toLocaleString()}>
        {coarseDuration(now - since)}
      </span>
      <span class="cell-instance" role="gridcell">
        #{instance}
      </span>
      <span class="cell-error" role="gridcell" title={remark}>
        {!!failedAt && <small>{coarseDuration(now - failedAt)} ago: </small>}
        {remark}
      </span>
      <span class="cell-health" role="gridcell">
        <span class="track">{health && <HealthMarks {...{ health, place, now }} />}</span>
      </span>
    </>
  );
}
