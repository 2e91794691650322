import type { HTMLAttributes } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useSize } from "./useSize.js";

interface Props<Item> {
  role: keyof typeof ROW_ROLES;
  label: string;
  items: readonly Item[];
  /** A row's attributes and children. */
  row: (item: Item) => HTMLAttributes<HTMLDivElement>;
  /** The index of the selected item, or -1. */
  selected?: number;
  onSelect?: (item: Item) => void;
  /** Gets the keys that do not move the selection. */
  onKey?: (event: KeyboardEvent) => void;
  /** Whether to stay at the end as items arrive, until the user scrolls away or selects one. */
  follow?: boolean;
}

const ROW_ROLES = { list: "listitem", listbox: "option", tree: "treeitem" } as const;
const HEIGHT = 26;
const SPARE_ROWS = 6;

/** A list of any length that draws only the rows in sight. It is one tab stop, worked by arrows. */
export function Rows<Item>(props: Props<Item>) {
  const { role, label, items, row, selected = -1, onSelect, onKey, follow } = props;
  const id = useId();
  const scroller = useRef<HTMLDivElement>(null);
  const atEnd = useRef(true);
  const { height } = useSize(scroller);
  const [top, setTop] = useState(0);
  const page = Math.ceil(height / HEIGHT);
  const first = Math.max(0, Math.min(Math.floor(top / HEIGHT), items.length - page) - SPARE_ROWS);
  const inSight = items.slice(first, first + page + 2 * SPARE_ROWS);

  function scrollTo(position: number): void {
    scroller.current!.scrollTop = position;
    setTop(scroller.current!.scrollTop);
  }

  useLayoutEffect(() => {
    if (selected < 0) return void (atEnd.current = true);
    const lowest = (selected + 1) * HEIGHT - height;
    scrollTo(Math.min(selected * HEIGHT, Math.max(scroller.current!.scrollTop, lowest)));
  }, [selected, height]);

  useLayoutEffect(() => {
    if (follow && selected < 0 && atEnd.current) scrollTo(items.length * HEIGHT);
  }, [follow, selected, items.length, height]);

  function onScroll({ currentTarget }: Event): void {
    // Not `scroller`: the event may come after this list has left the page.
    const { scrollTop, scrollHeight, clientHeight } = currentTarget as HTMLElement;
    // Our own scrolling is reported late, when more rows may have come. It changes nothing.
    if (scrollTop !== top) atEnd.current = scrollTop + clientHeight > scrollHeight - HEIGHT;
    setTop(scrollTop);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const from = selected < 0 && follow ? items.length : selected;
    const moves: Record<string, number> = {
      ArrowUp: from - 1,
      ArrowDown: from + 1,
      PageUp: from - page,
      PageDown: from + page,
      Home: 0,
      End: items.length,
    };
    const to = moves[event.key];
    if (to === undefined || !onSelect) return onKey?.(event);
    event.preventDefault();
    onSelect(items[Math.max(0, Math.min(items.length - 1, to))]!);
  }

  return (
    <div
      class="rows"
      ref={scroller}
      role={role}
      aria-label={label}
      aria-activedescendant={
        role !== "list" && inSight[selected - first] ? `${id}-${selected}` : undefined
      }
      tabIndex={0}
      onScroll={onScroll}
      onKeyDown={onKeyDown}
    >
      <div style={{ height: `${items.length * HEIGHT}px`, paddingTop: `${first * HEIGHT}px` }}>
        {inSight.map((item, offset) => (
          <div
            key={first + offset}
            id={`${id}-${first + offset}`}
            class="row"
            role={ROW_ROLES[role]}
            {...(onSelect && {
              [role === "list" ? "aria-current" : "aria-selected"]: first + offset === selected,
            })}
            {...(role !== "tree" && {
              "aria-posinset": first + offset + 1,
              "aria-setsize": items.length,
            })}
            onClick={() => onSelect?.(item)}
            {...row(item)}
          />
        ))}
      </div>
    </div>
  );
}
