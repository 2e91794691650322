import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { toneOf, type Tone } from "../model/tones.js";
import { counted } from "../model/wording.js";

const ICONS = {
  expand: "M9.5 2.5h4v4M13.5 2.5l-4 4M6.5 13.5h-4v-4M2.5 13.5l4-4",
  shrink: "M13.5 6.5h-4v-4M9.5 6.5l4-4M2.5 9.5h4v4M6.5 9.5l-4 4",
  close: "M4 4l8 8M12 4l-8 8",
  top: "M3 2.5h10M8 13.5v-8M4.5 9L8 5.5L11.5 9",
  bottom: "M3 13.5h10M8 2.5v8M4.5 7L8 10.5L11.5 7",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2.5 6V3h3M13.5 6V3h-3M2.5 10v3h3M13.5 10v3h-3",
  theme: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2v12M9.4 2.5v11M10.8 3v10M12.2 4v8",
};

type Icon = keyof typeof ICONS;

/** A button that shows only an icon. */
export function IconButton(props: { icon: Icon; label: string; onClick: () => void }) {
  return (
    <button class="icon" aria-label={props.label} title={props.label} onClick={props.onClick}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={ICONS[props.icon]} />
      </svg>
    </button>
  );
}

/** A top-level state or a status, in its colour. */
export function StatePill({ state, tone = toneOf(state) }: { state: string; tone?: Tone }) {
  return (
    <span class="pill" data-tone={tone}>
      {state.split(".")[0]}
    </span>
  );
}

/** One titled part of a plugin's details. */
export function Section({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <div class="section" role="group" aria-label={title}>
      <h4>{title}</h4>
      {children}
    </div>
  );
}

interface SearchProps {
  label: string;
  value: string;
  onSearch: (text: string) => void;
  onEnter?: () => void;
}

/** The search field in a card's head. */
export function Search({ label, value, onSearch, onEnter }: SearchProps) {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      value={value}
      spellcheck={false}
      onInput={({ currentTarget }) => onSearch(currentTarget.value)}
      onKeyDown={({ key }) => key === "Enter" && onEnter?.()}
    />
  );
}

/** The first `page` of some items, and a button that doubles their number. */
export function Paged<Item>(props: {
  items: readonly Item[];
  page: number;
  children: (item: Item) => ComponentChildren;
}) {
  const { items, page, children } = props;
  const [room, setRoom] = useState(page);
  return (
    <>
      {items.slice(0, room).map(children)}
      {items.length > room && (
        <button class="more" onClick={() => setRoom(room * 2)}>
          Show more of {counted(items.length - room, "other")}
        </button>
      )}
    </>
  );
}
