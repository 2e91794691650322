import cards from "./styles/cards.css";
import chart from "./styles/chart.css";
import details from "./styles/details.css";
import frame from "./styles/frame.css";
import graph from "./styles/graph.css";
import lists from "./styles/lists.css";
import marks from "./styles/marks.css";
import theme from "./styles/theme.css";
import trouble from "./styles/trouble.css";

/** Styles a page or a shadow root. Unlike a `<style>`, an adopted sheet passes a strict CSP. */
export function adoptStyles(root: Document | ShadowRoot): void {
  // jsdom has no adopted sheets, and draws nothing that could use them.
  if (!Reflect.has(root, "adoptedStyleSheets")) return;
  // A sheet can be adopted only in the window that made it.
  const sheet = new (root.ownerDocument ?? root).defaultView!.CSSStyleSheet();
  sheet.replaceSync([theme, frame, cards, lists, marks, graph, chart, trouble, details].join("\n"));
  root.adoptedStyleSheets = [sheet];
}
