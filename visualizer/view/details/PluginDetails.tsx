import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { describeStatus } from "../../graph/describeStatus.js";
import { EDGE_KINDS, edgeKind, type GraphNode } from "../../graph/pluginGraph.js";
import { standingOf } from "../../model/standingOf.js";
import { duration } from "../../model/wording.js";
import { IconButton, Paged, Section, StatePill } from "../controls.js";
import { useScene } from "../Scene.js";
import { Thrown } from "../Thrown.js";
import { ServiceDetails } from "./ServiceDetails.js";

const TITLES = {
  needs: ["Needs", "Needed by"],
  follows: ["Follows", "Followed by"],
  wants: ["Wants", "Wanted by"],
} as const;

/** The body of a card, beside which the selected plugin's details are shown. */
export function WithDetails(props: { isShown: boolean; children: ComponentChildren }) {
  const { selected } = useScene();
  return (
    <div class="with-details">
      <div class="main column">{props.children}</div>
      {props.isShown && selected && <PluginDetails node={selected} />}
    </div>
  );
}

/** All that is known of a plugin, at the moment on show. */
function PluginDetails({ node }: { node: GraphNode }) {
  const { app, moment, select } = useScene();
  const { name, plugin } = node;
  const { status, tone, service } = standingOf(app, plugin, moment.seq);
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

  function drawNeighbour({ key, name, plugin }: GraphNode) {
    const { status, tone } = standingOf(app, plugin, moment.seq);
    const label = `${name}: ${status}`;
    return (
      <button key={key} class="line" aria-label={label} title={status} onClick={() => follow(key)}>
        <i class="dot" data-tone={tone} />
        <span class="cut">{name}</span>
      </button>
    );
  }

  return (
    <div class="details column" role="group" aria-label="Details">
      <div class="details-head line fixed">
        <h3 class="line fill" aria-live="polite" aria-atomic="true">
          <strong class="cut" title={name}>
            {name}
          </strong>{" "}
          <StatePill state={status} tone={tone} /> {service?.stale && <StatePill state="stale" />}
        </h3>
        <span class="quiet">
          {plugin?.optional && "optional "}
          {plugin?.service ? "service" : plugin && "plugin"}
        </span>
        <IconButton icon="close" label="Close the details" onClick={() => follow(undefined)} />
      </div>
      <div class="details-body" ref={body} role="group" aria-label={`About ${name}`} tabIndex={0}>
        <p class="section">{describeStatus(app, node, moment)}</p>
        <div class="wraps" key={node.key}>
          {neighbours.map(([title, nodes]) => (
            <Section key={title} title={title}>
              <p class="wraps">
                {!nodes.length && <span class="quiet">nothing</span>}
                <Paged items={nodes} page={12}>
                  {drawNeighbour}
                </Paged>
              </p>
            </Section>
          ))}
        </div>
        {failure && (
          <Section title="Latest error">
            {failure.at !== undefined && <small>At {duration(failure.at - app.beganAt)}</small>}
            <Thrown error={failure.error} />
          </Section>
        )}
        {service && <ServiceDetails service={service} />}
      </div>
    </div>
  );
}
