import type { ComponentChildren } from "preact";

interface Props {
  name: string;
  title: string;
  /** A few words beside the title, such as a count. */
  note?: ComponentChildren;
  /** The colour of a card that wants attention. */
  tone?: string | undefined;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

/** One titled region of the view. */
export function Card({ name, title, note, tone, tools, children }: Props) {
  return (
    <section class={`card ${name}`} aria-label={title} data-tone={tone}>
      <div class="card-head">
        <h2>{title}</h2>
        <span class="note">{note}</span>
        {tools}
      </div>
      {children}
    </section>
  );
}
