import { useLayoutEffect, useRef } from "preact/hooks";
import type { Recording } from "../model/Recording.js";
import { IconButton, StatePill } from "./controls.js";
import { useKept } from "./useKept.js";
import { View } from "./View.js";

interface Props {
  recording: Recording;
  /** The element whose shadow root holds the dock. */
  host: Element;
  onClose: () => void;
}

/** The view at an edge of the window, with a tab that folds it, moves it and closes it. */
export function Dock({ recording, host, onClose }: Props) {
  const [isOpen, setOpen] = useKept("isOpen", true);
  const [edge, setEdge] = useKept("edge", "bottom");
  // The time origin tells one load of the page from the next, which shows the tab again.
  const [closedIn, setClosedIn] = useKept("closedIn", 0);
  const isClosed = closedIn === performance.timeOrigin;
  const dock = useRef<HTMLElement>(null);
  useLayoutEffect(
    () => (isClosed ? queueMicrotask(onClose) : stayAboveDialogs(host, dock.current!)),
    [isClosed],
  );

  function close(): void {
    setOpen(false);
    setClosedIn(performance.timeOrigin);
  }

  const otherEdge = edge === "bottom" ? "top" : "bottom";
  return (
    <aside
      class="themed dock"
      ref={dock}
      popover="manual"
      aria-label="appcore panel"
      data-edge={edge}
    >
      <div class="dock-tab line">
        <button class="bare line" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          <strong>appcore</strong>
          {!isOpen && <StatePill state={recording.healthOf(recording.root).word} />}
          <span class="twisty" />
        </button>
        <IconButton
          icon={otherEdge}
          label={`Move the panel to the ${otherEdge}`}
          onClick={() => setEdge(otherEdge)}
        />
        <IconButton icon="close" label="Close the panel" onClick={close} />
      </div>
      {isOpen && <View recording={recording} />}
    </aside>
  );
}

/**
 * A modal dialog makes all that is outside it inert, so the host moves in for as long as one is
 * open. As a popover, the dock is drawn over the dialog and is not clipped by it. Returns the remover.
 */
function stayAboveDialogs(host: Element, dock: HTMLElement): (() => void) | undefined {
  // jsdom has neither popovers nor modal dialogs.
  if (!dock.showPopover) return undefined;

  function move(): void {
    // Of several dialogs, the one on top has the focus.
    const parent =
      document.activeElement?.closest("dialog:modal") ??
      host.closest("dialog:modal") ??
      document.querySelector("dialog:modal") ??
      document.body;
    if (!parent || host.parentElement === parent) return;
    // A move resets the scrolling, by which a list knows what rows to draw.
    const lists = Array.from(
      dock.querySelectorAll(".rows"),
      (list) => [list, list.scrollTop] as const,
    );
    parent.append(host);
    dock.showPopover();
    for (const [list, top] of lists) list.scrollTop = top;
  }

  dock.showPopover();
  move();
  const observer = new MutationObserver(move);
  observer.observe(document, { subtree: true, childList: true, attributeFilter: ["open"] });
  return () => observer.disconnect();
}
