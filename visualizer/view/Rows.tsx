import type { ComponentChildren, HTMLAttributes } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useSize } from "./useSize.js";

interface Props<Item> {
  role: keyof typeof ROW_ROLES;
  label: string;
  items: readonly Item[];
  /** A row's attributes and children. */
  row: (item: Item) => HTMLAttributes<HTMLDivElement>;
  /** The cells of a grid's first row, which stays in sight. */
  head?: ComponentChildren;
  rowHeight?: number | undefined;
  /** The index of the selected item, or -1. */
  selected?: number;
  onSelect?: (item: Item) => void;
  /** Gets the keys that do not move the selection. */
  onKey?: (event: KeyboardEvent) => void;
  /** Whether to stay at the end as items arrive, until the user scrolls away or selects one. */
  follow?: boolean;
}

const ROW_ROLES = { list: "listitem", listbox: "option", tree: "treeitem", grid: "row" } as const;
const ROW_HEIGHT = 26;
const SPARE_ROWS = 6;

/** A list of any length that draws only the rows in sight. It is one tab stop, worked by arrows. */
export function Rows<Item>(props: Props<Item>) {
  const { role, label, items, row, selected = -1, onSelect, onKey, follow } = props;
  const { head, rowHeight = ROW_HEIGHT } = props;
  const id = useId();
  const scroller = useRef<HTMLDivElement>(null);
  const atEnd = useRef(true);
  const isScrolledByUser = useRef(false);
  const height = useSize(scroller).height - (head ? rowHeight : 0);
  const [top, setTop] = useState(0);
  const page = Math.max(0, Math.ceil(height / rowHeight));
  const first = Math.max(
    0,
    Math.min(Math.floor(top / rowHeight), items.length - page) - SPARE_ROWS,
  );
  const inSight = items.slice(first, first + page + 2 * SPARE_ROWS);

  function scrollTo(position: number): void {
    scroller.current!.scrollTop = position;
    setTop(scroller.current!.scrollTop);
  }

  useLayoutEffect(() => {
    if (selected < 0) {
      atEnd.current = true;
      // The first rows matter most, and must not stay out of sight for a selection that is over.
      if (!follow && !isScrolledByUser.current) scrollTo(0);
      return;
    }
    const lowest = (selected + 1) * rowHeight - height;
    scrollTo(Math.min(selected * rowHeight, Math.max(scroller.current!.scrollTop, lowest)));
  }, [selected, height]);

  useLayoutEffect(() => {
    if (follow && selected < 0 && atEnd.current) scrollTo(items.length * rowHeight);
  }, [follow, selected, items.length, height]);

  function onScroll({ currentTarget }: Event): void {
    // Not `scroller`: the event may come after this list has left the page.
    const { scrollTop, scrollHeight, clientHeight } = currentTarget as HTMLElement;
    // Our own scrolling is reported late, when more rows may have come. It changes nothing.
    if (scrollTop === top) return;
    atEnd.current = scrollTop + clientHeight > scrollHeight - rowHeight;
    isScrolledByUser.current = true;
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
      aria-rowcount={head ? items.length + 1 : undefined}
      tabIndex={0}
      style={{ "--row": `${rowHeight}px` }}
      onScroll={onScroll}
      onKeyDown={onKeyDown}
    >
      {head && (
        <div class="row head" role="row" aria-rowindex={1}>
          {head}
        </div>
      )}
      <div
        style={{ height: `${items.length * rowHeight}px`, paddingTop: `${first * rowHeight}px` }}
      >
        {inSight.map((item, offset) => (
          <div
            key={first + offset}
            id={`${id}-${first + offset}`}
            class="row"
            role={ROW_ROLES[role]}
            {...(onSelect && {
              [role === "list" ? "aria-current" : "aria-selected"]: first + offset === selected,
            })}
            aria-rowindex={head ? first + offset + 2 : undefined}
            {...(role.startsWith("list") && {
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
