import { useMemo, useRef } from "preact/hooks";
import type { Chart } from "../../../src/inspect/stream/describeChart.js";
import { oldInstancesAt } from "../../model/oldInstances.js";
import { readError } from "../../model/readError.js";
import type { ServiceEntry } from "../../model/ServiceLog.js";
import { toneOf } from "../../model/tones.js";
import { attemptLabel, clipped, duration } from "../../model/wording.js";
import { ChartDrawing } from "../chart/ChartDrawing.js";
import type { Scene } from "../Scene.js";
import { StatePill } from "../StatePill.js";
import { useSize } from "../useSize.js";
import { Actors } from "./Actors.js";
import { Section } from "./Section.js";

const MAX_ATTEMPTS = 5;
/** In less width than this, the chart's arrows go without their labels. */
const MIN_WIDTH_FOR_LABELS = 480;

/** What a service has beyond a plain plugin: instances, actors, checks, attempts, its config and its own chart. */
export function ServiceDetails(props: Scene & { service: ServiceEntry }) {
  const { app, moment, service } = props;
  const { name, instance, state, attempt, checks, stale } = service;
  const entries = app.services
    .entriesUpTo(name, moment.seq)
    .filter((entry) => entry.instance === instance);
  const failures = entries.filter(({ cause }) => cause === "attempt.failed");
  const config = app.services.configOf(service);
  const why = (error: unknown): string => clipped(readError(error).message, 300);
  const { next } = app.services.othersAt(name, moment.seq);
  const old =
    useMemo(() => oldInstancesAt(app, moment.seq), [app, app.services.version, moment.seq]).get(
      name,
    ) ?? [];
  return (
    <>
      {(instance > 1 || next) && (
        <Section title="Instances">
          {old.map((one) => (
            <p key={one.instance}>
              #{one.instance} is finishing, and waits for {one.rest}.
            </p>
          ))}
          <p>#{instance} is in use.</p>
          {next && (
            <p>
              #{next.instance} is {next.state}, and is to take over.
            </p>
          )}
        </Section>
      )}
      <Actors {...props} />
      {checks.length > 0 && (
        <Section title="Checks">
          {checks.map((check, index) => (
            <p key={index} class="line">
              <StatePill state={check.result} /> {check.name || `check ${index + 1}`}{" "}
              <span class="quiet">
                every {duration(check.every)}, {check.critical ? "critical" : "not critical"}
              </span>
              {check.result === "failed" && <span class="reason"> {why(check.error)}</span>}
            </p>
          ))}
        </Section>
      )}
      {attempt > 0 && (
        <Section title="Attempts">
          {failures.slice(-MAX_ATTEMPTS).map((failure) => (
            <p key={failure.seq} class="line">
              <span class="quiet">
                Attempt {failure.attempt} failed at {duration(failure.at - app.beganAt)}:
              </span>{" "}
              {why(failure.error)}
            </p>
          ))}
          <p class="line">
            {outcomeOf(entries)} {attemptLabel(service)}.
          </p>
        </Section>
      )}
      {attempt > 0 && config !== undefined && (
        <Section title="Config it started with">
          {stale && <p>It is stale: its table in the config has changed since.</p>}
          <pre>{clipped(JSON.stringify(config, null, 2), 10_000)}</pre>
        </Section>
      )}
      {app.serviceChart && (
        <Section title="Chart">
          <ServiceChart chart={app.serviceChart} state={state} entries={entries} />
        </Section>
      )}
    </>
  );
}

function outcomeOf(entries: readonly ServiceEntry[]): string {
  const { state } = entries.at(-1)!;
  if (state === "starting") return "It is at";
  if (state === "retrying") return "It will try again after";
  const hasStarted = entries.some((entry) => entry.state === "up" || entry.state === "unhealthy");
  return hasStarted ? "It came up at" : "It ended at";
}

function ServiceChart(props: { chart: Chart; state: string; entries: readonly ServiceEntry[] }) {
  const { chart, state, entries } = props;
  const canvas = useRef<HTMLDivElement>(null);
  const { width } = useSize(canvas);
  const states = ["waiting", ...entries.map((entry) => entry.state)].filter(
    (name, index, all) => name !== all[index - 1],
  );
  // The stream does not name the event. Of two that make one move, the chart lists the usual one first.
  const route = states
    .slice(1)
    .map((next, index) =>
      chart.transitions.find(({ from, to }) => from === states[index] && to === next),
    );
  return (
    <div ref={canvas}>
      <ChartDrawing
        {...{ chart, route }}
        active={[state]}
        tone={toneOf(state)}
        style={width < MIN_WIDTH_FOR_LABELS ? "compact" : "down"}
        label={`The service's chart, in ${state}`}
        visited={new Map(states.map((name) => [name, ""]))}
      />
    </div>
  );
}
