import cards from "./styles/cards.css";
import chart from "./styles/chart.css";
import config from "./styles/config.css";
import frame from "./styles/frame.css";
import log from "./styles/log.css";
import theme from "./styles/theme.css";
import trouble from "./styles/trouble.css";
import waterfall from "./styles/waterfall.css";

/** Styles a page or a shadow root. Unlike a `<style>`, an adopted sheet passes a strict CSP. */
export function adoptStyles(root: Document | ShadowRoot): void {
  // A sheet can be adopted only in the window that made it.
  const sheet = new (root.ownerDocument ?? root).defaultView!.CSSStyleSheet();
  sheet.replaceSync([theme, frame, cards, chart, trouble, waterfall, config, log].join("\n"));
  root.adoptedStyleSheets = [sheet];
}
