import { once } from "node:events";
import http from "node:http";
import { visualize } from "appcore/visualizer";
import { onTestFinished } from "vitest";
import { heardApp } from "../support/apps.js";

/** An app whose errors are heard. */
export function quietApp(config = {}) {
  return heardApp(config).app;
}

/** Visualizes an app for as long as the current test lasts. */
export async function served(app, options) {
  const visualizer = await visualize(app, options);
  onTestFinished(visualizer.close);
  return visualizer;
}

/** The address of another route, with the same token. */
export function routeOf(url, path, query = {}) {
  const target = new URL(path + new URL(url).search, url);
  for (const [name, value] of Object.entries(query)) target.searchParams.set(name, value);
  return target.href;
}

/** Resolves with the response, which nothing reads yet. Unlike `fetch`, it may set any header. */
export async function open(url, options) {
  const request = http.request(url, { agent: false, ...options }).end();
  onTestFinished(() => void request.destroy());
  const [response] = await once(request, "response");
  return response.setEncoding("utf8").on("error", () => {});
}

/** Reads a response to its end, or until the server drops it. */
export function readAll(response) {
  let text = "";
  response.on("data", (chunk) => (text += chunk));
  return new Promise((resolve) => response.once("close", () => resolve(text)));
}

/** The events in the text of a stream. */
export function eventsIn(text) {
  return [...text.matchAll(/^\[.*\n/gm)].flatMap(([json]) => JSON.parse(json));
}
