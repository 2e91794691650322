import type { ComponentChildren } from "preact";
import { IconButton } from "./controls.js";
import { useScene } from "./Scene.js";

interface Props {
  name: string;
  title: string;
  /** Shown in place of the title. */
  heading?: ComponentChildren;
  /** A few words beside the title, such as a count. */
  note?: string;
  /** The colour of a card that wants attention. */
  tone?: string | undefined;
  tools?: ComponentChildren;
  /** Without any, the card is only its head. */
  children?: ComponentChildren;
}

/** One titled region of the view, which can fill the window. */
export function Card({ name, title, heading = title, note, tone, tools, children }: Props) {
  const { filled, fill } = useScene();
  const isFilled = filled === name;
  return (
    <section
      class={`card column ${name}`}
      aria-label={title}
      style={{ gridArea: isFilled ? undefined : name }}
      data-tone={tone}
      data-filled={isFilled || undefined}
    >
      <div class="card-head line">
        <h2>{heading}</h2>
        <small class="note fill">{note}</small>
        {tools && <div class="tools line">{tools}</div>}
        <IconButton
          icon={isFilled ? "shrink" : "expand"}
          label={isFilled ? "Show all cards" : `Fill the window with ${title}`}
          onClick={() => fill(isFilled ? undefined : name)}
        />
      </div>
      {children}
    </section>
  );
}
