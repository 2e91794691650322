import { createHash } from "node:crypto";
import script from "virtual:page-script";
import type { ReportData } from "../../src/inspect/stream/collectReport.js";
import { pageHtml } from "../pageHtml.js";

/** The viewer and an app's history in one page, whose own policy forbids it any request. */
export function reportHtml(report: ReportData): string {
  // With no "<" in the data, nothing in it can end its element or open a comment.
  const data = JSON.stringify(report).replaceAll("<", "\\u003c");
  // The minifier leaves a NUL in a string of dagre's. An HTML parser would change that character.
  const viewer = script.replaceAll(/<(?=\/script|!--)/gi, "\\x3c").replaceAll("\0", "\\x00");
  const hash = createHash("sha256").update(viewer).digest("base64");
  const policy =
    `default-src 'none'; script-src 'sha256-${hash}'; img-src data:; ` +
    "base-uri 'none'; form-action 'none'";
  return pageHtml({
    head: `<meta http-equiv="content-security-policy" content="${policy}">`,
    scripts: `<script type="application/json" id="report">${data}</script>\n<script>${viewer}</script>`,
  });
}
