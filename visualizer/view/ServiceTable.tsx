import { useMemo, useRef, useState } from "preact/hooks";
import { healthMarks } from "../model/healthMarks.js";
import { readError } from "../model/readError.js";
import { describeRest } from "../model/ServiceLog.js";
import { serviceRows, type ServiceOrder, type ServiceRow } from "../model/serviceRows.js";
import type { Moment } from "../model/time.js";
import { age, clipped, isFound } from "../model/wording.js";
import { Rows } from "./Rows.js";
import { useScene } from "./Scene.js";
import { HEALTH_LEGEND, Legend, Track } from "./Track.js";
import { useSize } from "./useSize.js";

/** In less width than this, each row takes two lines. */
const MIN_WIDTH_FOR_ONE_LINE = 620;

/** Every service with its state, and beneath it any other instance of it that is alive. */
export function ServiceTable({ search }: { search: string }) {
  const { app, moment, selected, select } = useScene();
  const frame = useRef<HTMLDivElement>(null);
  const isStacked = useSize(frame).width < MIN_WIDTH_FOR_ONE_LINE;
  const [order, setOrder] = useState<ServiceOrder>({ by: "state", isReversed: false });
  const rows = useMemo(
    () => serviceRows(app, moment.seq, order).filter(({ name }) => isFound(search, name)),
    [app, app.seq, moment.seq, order, search],
  );
  const keyOf = ({ name }: ServiceRow): number | undefined => app.timeline.named.get(name)?.id;

  function column(title: string, by: ServiceOrder["by"]) {
    const direction = order.isReversed ? "descending" : "ascending";
    const isReversed = by === order.by && !order.isReversed;
    return (
      <span role="columnheader" aria-sort={by === order.by ? direction : undefined}>
        <button class="bare" onClick={() => setOrder({ by, isReversed })}>
          {title}
        </button>
      </span>
    );
  }

  const head = (
    <>
      {column("Service", "name")}
      {column("State", "state")}
      {column("Since", "since")}
      {column("Instance", "instance")}
      <span role="columnheader">Health</span>
      {column("Last error", "error")}
    </>
  );
  return (
    <div class="service-table column" ref={frame} data-stacked={isStacked || undefined}>
      <Rows
        role="grid"
        label="Services"
        items={rows}
        empty={search ? "No service matches." : "No services yet."}
        rowHeight={isStacked ? 50 : undefined}
        head={head}
        selection={{ keyOf, key: selected?.plugin?.id, select }}
        attributes={({ tone }) => ({ "data-tone": tone })}
      >
        {(row) => <Cells row={row} />}
      </Rows>
      <Legend kinds={HEALTH_LEGEND} />
    </div>
  );
}

function Cells({ row }: { row: ServiceRow }) {
  const { app, moment } = useScene();
  const { name, role, optional, state, since, instance, failure } = row;
  const isEnding = state === "stopping" || role === "old";
  const reason = failure ? readError(failure.error).message : "";
  const remark = clipped(isEnding ? `waits for ${describeRest(row)}` : reason, 500);
  const failedAt = isEnding ? undefined : failure?.at;
  const marks = role === "current" ? healthMarks(app, name, moment.seq) : [];
  const place = ({ at }: Moment): number =>
    (100 * (at - app.beganAt)) / (moment.at - app.beganAt || 1);
  return (
    <>
      <span class={role} role="gridcell" title={name}>
        {role === "current" ? <strong>{name}</strong> : <small>{`${role} ${name}`}</small>}
        {role === "current" && optional && <small> optional</small>}
      </span>
      <span class="toned line" role="gridcell">
        <i class="dot" /> {role === "old" ? "finishing" : state}
      </span>
      <small role="gridcell" title={new Date(since).toLocaleString()}>
        {age(moment.at - since)}
      </small>
      <small role="gridcell">#{instance}</small>
      <span role="gridcell">
        <Track marks={marks} place={place} now={moment.at} />
      </span>
      <small class="remark" role="gridcell" title={remark}>
        {failedAt !== undefined && <small>{age(moment.at - failedAt)} ago: </small>}
        {remark}
      </small>
    </>
  );
}
