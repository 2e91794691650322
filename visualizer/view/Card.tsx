import { createContext, type ComponentChildren } from "preact";
import { useContext } from "preact/hooks";
import { IconButton } from "./IconButton.js";

interface Filling {
  /** The name of the card that fills the window, if one does. */
  filled: string | undefined;
  fill: (name: string | undefined) => void;
}

export const FillingContext = /* @__PURE__ */ createContext<Filling | undefined>(undefined);

interface Props {
  name: string;
  title: string;
  /** Shown in place of the title. */
  tabs?: ComponentChildren;
  /** A few words beside the title, such as a count. */
  note?: ComponentChildren;
  /** The colour of a card that wants attention. */
  tone?: string | undefined;
  tools?: ComponentChildren;
  /** Without any, the card is only its head. */
  children?: ComponentChildren;
}

/** One titled region of the view, which can fill the window. */
export function Card({ name, title, tabs, note, tone, tools, children }: Props) {
  const { filled, fill } = useContext(FillingContext)!;
  const isFilled = filled === name;
  return (
    <section
      class={`card ${name}`}
      aria-label={title}
      data-tone={tone}
      data-filled={isFilled || undefined}
    >
      <div class="card-head">
        <h2 class={tabs ? "unseen" : undefined}>{title}</h2>
        {tabs}
        <span class="note">{note}</span>
        {tools && <div class="tools">{tools}</div>}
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
