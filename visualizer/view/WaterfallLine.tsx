import { lengthOf, totalOf } from "../model/PluginSpan.js";
import { isTroubled } from "../model/pluginStatus.js";
import type { TimeAxis } from "../model/TimeAxis.js";
import type { Bar, WaterfallRow } from "../model/waterfallRows.js";
import { coarseDuration, duration } from "../model/wording.js";
import { across, HealthMarks } from "./HealthMarks.js";

/** The inside of one row of the waterfall: a name, its bars, and how it came out. */
export function WaterfallLine(props: { row: WaterfallRow; axis: TimeAxis; now: number }) {
  const { row, axis, now } = props;
  const { kind, name, plugin, bars, health } = row;

  function drawBar(bar: Bar, index: number) {
    const left = axis.place(bar.from);
    return (
      <i
        key={index}
        class={`bar ${bar.kind}`}
        data-open={!bar.to || undefined}
        style={across(left, (bar.to ? axis.place(bar.to) : 100) - left)}
        title={`${bar.kind}: ${duration(lengthOf(bar, now))}`}
      />
    );
  }

  const isBusy = bars.some((bar) => !bar.to && bar.kind !== "queued");
  const tone = row.tone ?? (isBusy ? "warn" : undefined);
  return (
    <>
      <span class={`name ${kind}`} data-nested={(kind === "lock" && !!plugin) || undefined}>
        {name}
      </span>
      <span class="track">
        {health && <HealthMarks health={health} place={(moment) => axis.place(moment)} now={now} />}
        {bars.map(drawBar)}
      </span>
      <span class="outcome" data-tone={tone}>
        {outcomeOf(row, now)}
      </span>
    </>
  );
}

/** The figure that the row is sorted by as the worst, unless its status says more. */
function outcomeOf({ status, work, unwell }: WaterfallRow, now: number): string {
  if (isTroubled(status) || status === "given up" || status === "off") return status;
  if (unwell?.length) return `${coarseDuration(totalOf(unwell, now))} unwell`;
  return work ? duration(lengthOf(work, now)) : status;
}
