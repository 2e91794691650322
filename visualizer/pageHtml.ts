/** Inline, since a browser would ask for `/favicon.ico` without the token. */
const ICON = /* @__PURE__ */ encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20">' +
    '<circle cx="10" cy="10" r="8" fill="none" stroke="#5b6cf0" stroke-width="2.5"/>' +
    '<circle cx="10" cy="10" r="3.5" fill="#5b6cf0"/></svg>',
);

/** The shell of the live page and of a report. Both parts are HTML, and are not escaped. */
export function pageHtml({ head = "", scripts }: { head?: string; scripts: string }): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
${head}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>appcore</title>
<link rel="icon" href="data:image/svg+xml,${ICON}">
<main></main>
<noscript>The visualizer needs JavaScript.</noscript>
${scripts}
</html>
`;
}
