import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useSize } from "./useSize.js";

interface Props<Item, Key> {
  role: keyof typeof ROW_ROLES;
  label: string;
  items: readonly Item[];
  /** What to say in place of an empty list. */
  empty?: string;
  /** The inside of a row. */
  children: (item: Item) => ComponentChildren;
  /** A row's own attributes. */
  attributes?: (item: Item) => Record<string, unknown>;
  /** The cells of a grid's first row, which stays in sight. */
  head?: ComponentChildren;
  rowHeight?: number | undefined;
  /** Several rows may have one key, as a plugin and its locks do. */
  selection?: { keyOf: (item: Item) => Key; key: Key | undefined; select: (key: Key) => void };
  /** Gets the keys that do not move the selection. */
  onKey?: (event: KeyboardEvent) => void;
  /** Whether to stay at the end as items arrive, until the user scrolls away or selects one. */
  follow?: boolean;
}

const ROW_ROLES = { list: "listitem", listbox: "option", tree: "treeitem", grid: "row" } as const;
const ROW_HEIGHT = 26;
/** So many rows beyond each edge are drawn too. */
const SPARE = 6;

/** A list of any length that draws only the rows in sight. It is one tab stop, worked by arrows. */
export function Rows<Item, Key>(props: Props<Item, Key>) {
  if (props.items.length) return <List {...props} />;
  return props.empty && <p class="empty">{props.empty}</p>;
}

function List<Item, Key>(props: Props<Item, Key>) {
  const { role, label, items, children, attributes, selection, onKey, follow } = props;
  const { head, rowHeight = ROW_HEIGHT } = props;
  const id = useId();
  const scroller = useRef<HTMLDivElement>(null);
  const atEnd = useRef(true);
  const isScrolledByUser = useRef(false);
  const height = useSize(scroller).height - (head ? rowHeight : 0);
  const [top, setTop] = useState(0);
  const page = Math.max(0, Math.ceil(height / rowHeight));
  const first = Math.max(0, Math.min(Math.floor(top / rowHeight), items.length - page) - SPARE);
  const inSight = items.slice(first, first + page + 2 * SPARE);

  // Of the rows with the selected key, the one that the user chose stays the current one.
  const [chosen, setChosen] = useState(-1);
  const hasKey = (item?: Item): boolean => !!item && selection?.keyOf(item) === selection?.key;
  const firstWithKey = selection?.key === undefined ? -1 : items.findIndex(hasKey);
  const selected = hasKey(items[chosen]) ? chosen : firstWithKey;

  function choose(index: number): void {
    setChosen(index);
    selection!.select(selection!.keyOf(items[index]!));
  }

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
    if (to === undefined || !selection) return onKey?.(event);
    event.preventDefault();
    choose(Math.max(0, Math.min(items.length - 1, to)));
  }

  const drawRow = (item: Item, index: number) => (
    <div
      key={index}
      id={`${id}-${index}`}
      class="row line"
      role={ROW_ROLES[role]}
      {...(selection && {
        [role === "list" ? "aria-current" : "aria-selected"]: index === selected,
        onClick: () => choose(index),
      })}
      aria-rowindex={head ? index + 2 : undefined}
      {...(role.startsWith("list") && { "aria-posinset": index + 1, "aria-setsize": items.length })}
      {...attributes?.(item)}
    >
      {children(item)}
    </div>
  );
  const isActiveDrawn = role !== "list" && inSight[selected - first] !== undefined;
  return (
    <div
      class="rows"
      ref={scroller}
      role={role}
      aria-label={label}
      aria-activedescendant={isActiveDrawn ? `${id}-${selected}` : undefined}
      aria-rowcount={head ? items.length + 1 : undefined}
      tabIndex={0}
      style={{ "--row": `${rowHeight}px` }}
      onScroll={onScroll}
      onKeyDown={onKeyDown}
    >
      {head && (
        <div class="row line head" role="row" aria-rowindex={1}>
          {head}
        </div>
      )}
      <div
        style={{ height: `${items.length * rowHeight}px`, paddingTop: `${first * rowHeight}px` }}
      >
        {inSight.map((item, offset) => drawRow(item, first + offset))}
      </div>
    </div>
  );
}
