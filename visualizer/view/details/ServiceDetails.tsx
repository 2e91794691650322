import { readError } from "../../model/readError.js";
import { describeRest, type ServiceEntry } from "../../model/ServiceLog.js";
import { toneOf } from "../../model/tones.js";
import { clipped, duration } from "../../model/wording.js";
import type { Scene } from "../Scene.js";
import { StatePill } from "../StatePill.js";
import { Actors } from "./Actors.js";
import { Section } from "./Section.js";
import { SmallChart } from "./SmallChart.js";

const MAX_ATTEMPTS = 5;

/** What a service has beyond a plain plugin: instances, actors, checks, attempts, its config and its own chart. */
export function ServiceDetails(props: Scene & { service: ServiceEntry }) {
  const { app, moment, service } = props;
  const { name, instance, state, attempt, attempts, checks, stale } = service;
  const entries = app.services
    .entriesUpTo(name, moment.seq)
    .filter((entry) => entry.instance === instance);
  const failures = entries.filter(({ cause }) => cause === "attempt.failed");
  const config = app.services.configOf(service);
  const why = (error: unknown): string => clipped(readError(error).message, 300);
  const { old, next } = app.services.othersAt(name, moment.seq);
  return (
    <>
      {(instance > 1 || next) && (
        <Section title="Instances">
          {old.map((one) => (
            <p key={one.instance}>
              #{one.instance} is finishing, and waits for {describeRest(one)}.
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
            {outcomeOf(entries)} attempt {attempt}
            {attempts && ` of ${attempts}`}.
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
          <SmallChart
            chart={app.serviceChart}
            active={[state]}
            tone={toneOf(state)}
            label={`The service's chart, in ${state}`}
          />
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
