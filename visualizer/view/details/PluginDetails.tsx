import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { EDGE_KINDS, edgeKind, type GraphNode } from "../../graph/pluginGraph.js";
import { describeStatus } from "../../graph/describeStatus.js";
import { pluginStatus, statusTone } from "../../model/pluginStatus.js";
import { toneOf } from "../../model/tones.js";
import { duration } from "../../model/wording.js";
import { IconButton } from "../IconButton.js";
import type { Scene, Selection } from "../Scene.js";
import { StatePill } from "../StatePill.js";
import { Thrown } from "../Thrown.js";
import { Section } from "./Section.js";
import { ServiceDetails } from "./ServiceDetails.js";

interface Props extends Scene, Pick<Selection, "select"> {
  node: GraphNode;
}

const PAGE = 12;
const TITLES = {
  needs: ["Needs", "Needed by"],
  follows: ["Follows", "Followed by"],
  wants: ["Wants", "Wanted by"],
} as const;

/** All that is known of the selected plugin, at the moment on show. */
export function PluginDetails(props: Props) {
  const { app, moment, node, select } = props;
  const { name, plugin } = node;
  const status = pluginStatus(app, plugin, moment.seq);
  const service = plugin?.isService ? app.services.statusAt(name, moment.seq) : undefined;
  const failure = plugin && app.latestError(name, moment.seq);
  const neighbours = EDGE_KINDS.flatMap((kind) => {
    const inputs = node.inputs.filter((input) => edgeKind(node, input) === kind);
    const users = node.users.filter((user) => edgeKind(user, node) === kind);
    const sides = [inputs, users].map((nodes, side) => [TITLES[kind][side]!, nodes] as const);
    return sides.filter(([, nodes]) => nodes.length || kind === "needs");
  });
  const body = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => void (body.current!.scrollTop = 0), [node.key]);

  // The button that had the focus is about to go, and Escape is heard only inside the view.
  function follow(key: GraphNode["key"] | undefined): void {
    const card = body.current!.closest(".card")!;
    const next = key === undefined ? card.querySelector(".graph-frame, .rows, .tab") : body.current;
    (next as HTMLElement | null)?.focus();
    select(key);
  }

  return (
    <div class="details" role="group" aria-label="Details">
      <div class="details-head">
        <h3 aria-live="polite" aria-atomic="true">
          <strong title={name}>{name}</strong>{" "}
          <StatePill state={status} tone={statusTone(status, service)} />{" "}
          {service?.stale && <StatePill state="stale" />}
        </h3>
        <span class="quiet">
          {plugin?.isOptional && "optional "}
          {plugin?.isService ? "service" : plugin && "plugin"}
        </span>
        <IconButton icon="close" label="Close the details" onClick={() => follow(undefined)} />
      </div>
      <div class="details-body" ref={body} role="group" aria-label={`About ${name}`} tabIndex={0}>
        <p class="section">{describeStatus(app, node, moment)}</p>
        <div class="neighbours" key={node.key}>
          {neighbours.map(([title, nodes]) => (
            <Neighbours key={title} {...props} {...{ title, nodes }} select={follow} />
          ))}
        </div>
        {failure && (
          <Section title="Latest error">
            {failure.at !== undefined && (
              <p class="quiet">At {duration(failure.at - app.beganAt)}</p>
            )}
            <Thrown error={failure.error} />
          </Section>
        )}
        {service && <ServiceDetails {...props} service={service} />}
      </div>
    </div>
  );
}

function Neighbours(props: Props & { title: string; nodes: readonly GraphNode[] }) {
  const { app, moment, title, nodes, select } = props;
  const [room, setRoom] = useState(PAGE);
  return (
    <Section title={title}>
      <p class="chips">
        {!nodes.length && <span class="quiet">nothing</span>}
        {nodes.slice(0, room).map(({ key, name, plugin }) => {
          const status = pluginStatus(app, plugin, moment.seq);
          return (
            <button
              key={key}
              aria-label={`${name}: ${status}`}
              title={status}
              onClick={() => select(key)}
            >
              <span class="dot" data-tone={toneOf(status)} />
              <span>{name}</span>
            </button>
          );
        })}
        {nodes.length > room && (
          <button onClick={() => setRoom(room * 4)}>and {nodes.length - room} more</button>
        )}
      </p>
    </Section>
  );
}
