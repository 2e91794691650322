import type { ActorEntry } from "../../model/AppRecord.js";
import { readError } from "../../model/readError.js";
import { describeRest, type OtherInstance, type ServiceEntry } from "../../model/ServiceLog.js";
import { toneOf } from "../../model/tones.js";
import { activeStates, clipped, duration, eventLabel, listed } from "../../model/wording.js";
import { ChartDrawing } from "../chart/ChartDrawing.js";
import { Paged, Section, StatePill } from "../controls.js";
import { useScene } from "../Scene.js";

const MAX_ATTEMPTS = 5;

/** What a service has beyond a plain plugin: instances, actors, checks, attempts, its config and its own chart. */
export function ServiceDetails({ service }: { service: ServiceEntry }) {
  const { app, moment } = useScene();
  const { name, instance, state, attempt, attempts, checks, stale } = service;
  const all = app.services.entriesUpTo(name, Infinity).filter((one) => one.instance === instance);
  const entries = all.filter(({ seq }) => seq <= moment.seq);
  const failures = entries.filter(({ cause }) => cause === "attempt.failed");
  const config = all.findLast((entry) => "config" in entry)?.config;
  const others = app.services.othersAt(name, moment.seq);
  const actors = app.actors
    .latestAt(moment.seq)
    .filter((one) => one.status === "active" && one.service === name && one.instance === instance);
  const why = (error: unknown): string => clipped(readError(error).message, 300);
  return (
    <>
      {(instance > 1 || others.length > 0) && (
        <Section title="Instances">
          <p>#{instance} is in use.</p>
          {others.map((other) => (
            <p key={other.instance}>{`#${other.instance} is ${describeOther(other)}.`}</p>
          ))}
        </Section>
      )}
      {actors.length > 0 && (
        <Section title="Actors">
          <Paged items={actors} page={10}>
            {(actor) => <Actor key={actor.id} actor={actor} />}
          </Paged>
        </Section>
      )}
      {checks.length > 0 && (
        <Section title="Checks">
          {checks.map((check, index) => (
            <p key={index}>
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
            <p key={failure.seq}>
              <span class="quiet">
                Attempt {failure.attempt} failed at {duration(failure.at - app.beganAt)}:
              </span>{" "}
              {why(failure.error)}
            </p>
          ))}
          <p>{`${outcomeOf(entries)} attempt ${attempt}${attempts ? ` of ${attempts}` : ""}.`}</p>
        </Section>
      )}
      {attempt > 0 && config !== undefined && (
        <Section title="Config it started with">
          {stale && <p>It is stale: its table in the config has changed since.</p>}
          <Data value={config} />
        </Section>
      )}
      {app.serviceChart && (
        <Section title="Chart">
          <ChartDrawing
            chart={app.serviceChart}
            active={[state]}
            without="fail"
            tone={toneOf(state)}
            label={`The service's chart, in ${state}`}
          />
        </Section>
      )}
    </>
  );
}

function describeOther(other: OtherInstance): string {
  if (other.role === "new") return `${other.state}, and is to take over`;
  return `finishing, and waits for ${describeRest(other)}`;
}

function outcomeOf(entries: readonly ServiceEntry[]): string {
  const { state } = entries.at(-1)!;
  if (state === "starting") return "It is at";
  if (state === "retrying") return "It will try again after";
  const hasStarted = entries.some((entry) => entry.state === "up" || entry.state === "unhealthy");
  return hasStarted ? "It came up at" : "It ended at";
}

/** A spawned actor. A machine is drawn in its current state, and with `showContext` has its data. */
function Actor({ actor }: { actor: ActorEntry }) {
  const { id, state, chart, context, event = "", eventFields } = actor;
  const active = state === undefined ? [] : activeStates(state);
  const words = active.length ? `is in ${listed(active)}` : "is active";
  const label = `The chart of ${id}, which ${words}`;
  return (
    <>
      <p>
        <strong>{id}</strong> {words}.
      </p>
      {context !== undefined && <Data title="Context" value={context} />}
      {eventFields && <Data title={`Last event: ${eventLabel(event)}`} value={eventFields} />}
      {chart && <ChartDrawing chart={chart} active={active} label={label} tone="busy" />}
    </>
  );
}

function Data({ title, value }: { title?: string; value: unknown }) {
  return (
    <>
      {title && <p class="quiet">{title}</p>}
      <pre class="chip">{clipped(JSON.stringify(value, null, 2), 10_000)}</pre>
    </>
  );
}
