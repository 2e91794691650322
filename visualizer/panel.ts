import { h, render } from "preact";
import { AppcoreError, expected } from "../machines/AppcoreError.js";
import type { AnyApp } from "../src/app/api/AppTypes.js";
import { viewOf } from "../src/app/api/AppView.js";
import { observe } from "../src/inspect/stream/observe.js";
import { explainShownKey } from "../src/inspect/stream/explainShownKey.js";
import { Recording } from "./model/Recording.js";
import { adoptStyles } from "./view/adoptStyles.js";
import { Dock } from "./view/Dock.js";
import { TICK, View } from "./view/View.js";

/** Where a panel's element keeps its remover, for any copy or reloaded version of this module. */
const REMOVER = Symbol.for("appcore.removePanel");

/** The app must not take these for its own: as shortcuts, or as clicks outside its dialog. */
const OWN_EVENTS = ["keydown", "keyup", "keypress", "pointerdown", "mousedown", "click", "focusin"];

/**
 * Shows the visualizer inside a browser app: in `element`, or else docked at the foot of the
 * window. It replaces any panel that was there. It lives in a shadow root, so no style gets in or
 * out. Returns its remover. Given to `app.defer`, the remover leaves the panel up after a failed
 * start, until the app is stopped.
 */
export function mountPanel(app: AnyApp, element?: Element): () => void {
  const view = viewOf(app);
  const parent = element === undefined ? pageBody() : element;
  // Not `instanceof`, which would refuse an element of another frame.
  if (parent?.nodeType !== 1) {
    throw expected("APPCORE_INVALID_ARGUMENT", "an element for mountPanel()", element);
  }

  const earlier = element
    ? element.querySelectorAll(":scope > appcore-panel:not([docked])")
    : document.querySelectorAll("appcore-panel[docked]");
  // A copy that `cloneNode` or `innerHTML` made has no remover.
  for (const host of earlier) {
    (Reflect.get(host, REMOVER) as (() => void) | undefined)?.();
    host.remove();
  }
  const recording = new Recording(async (id, path) => explainShownKey(view, id, path));
  let stopObserving = catchUp();

  const host = parent.appendChild(parent.ownerDocument.createElement("appcore-panel"));
  host.toggleAttribute("docked", !element);
  const shadow = host.attachShadow({ mode: "open" });
  adoptStyles(shadow);
  for (const type of OWN_EVENTS) shadow.addEventListener(type, (event) => event.stopPropagation());
  const timer = setInterval(draw, TICK);
  draw();

  function catchUp(): () => void {
    const stop = observe(app, (event) => recording.take(event));
    recording.setLink("connected");
    return stop;
  }

  function draw(): void {
    if (recording.isFull) {
      stopObserving();
      stopObserving = catchUp();
    }
    render(
      element ? h(View, { recording }) : h(Dock, { recording, host, onClose: remove }),
      shadow,
    );
  }

  function remove(): void {
    clearInterval(timer);
    stopObserving();
    render(null, shadow);
    host.remove();
  }

  Reflect.set(host, REMOVER, remove);
  return (caller?: unknown) => {
    // An app passes itself to its cleanups. A rollback runs them just when the panel is needed.
    if (caller === app && view.state === "fail") void view.shutdown.closed.then(remove);
    else remove();
  };
}

function pageBody(): Element {
  // A script in the head runs before there is a body.
  if (typeof document !== "undefined") return document.body ?? document.documentElement;
  throw new AppcoreError(
    "APPCORE_INVALID_ARGUMENT",
    'mountPanel() needs a browser. In Node, use visualize() from "appcore/visualizer".',
  );
}
