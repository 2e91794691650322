import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { health } from "../../services/health/health.js";
import { isReady } from "../../services/health/healthStatus.js";

/** The content type of what `metrics` returns. */
export const METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

type Sample = [labels: Record<string, string>, value: number | boolean];

/** How an app and its sub-apps are, in Prometheus's text format. Labels hold only names. */
export function metrics(app: AnyApp): string {
  const root = viewOf(app);
  const { masker } = root.secrets;
  const { status, services } = health(app);
  const problems = [...root.family()].flatMap((member) => member.problems.list);
  const byService = (read: (service: (typeof services)[string]) => Sample[1]): Sample[] =>
    Object.entries(services).map(([name, one]) => [{ service: masker.name(name) }, read(one)]);

  return [
    metric("ready", "Whether the app should get traffic.", [[{}, isReady(status)]]),
    metric("problems", "How many problems the app has now.", [[{}, problems.length]]),
    metric("config_reloads_total", "Reloads of the config, by their result.", [
      [{ result: "applied" }, root.loader?.reloads.applied ?? 0],
      [{ result: "refused" }, root.loader?.reloads.refused ?? 0],
    ]),
    metric(
      "service_up",
      "Whether the service runs and is healthy.",
      byService(({ state }) => state === "up"),
    ),
    metric(
      "service_stale",
      "Whether the service runs on older settings than the app has.",
      byService(({ stale }) => stale ?? false),
    ),
  ].join("");
}

/** By Prometheus's convention, a name that ends in `_total` is a counter's. */
function metric(shortName: string, help: string, samples: Sample[]): string {
  const name = `appcore_${shortName}`;
  return [
    `# HELP ${name} ${help}\n`,
    `# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n`,
    ...samples.map(([labels, value]) => `${name}${formatLabels(labels)} ${Number(value)}\n`),
  ].join("");
}

function formatLabels(labels: Sample[0]): string {
  const pairs = Object.entries(labels).map(
    ([name, text]) => `${name}="${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`,
  );
  return pairs.length ? `{${pairs.join()}}` : "";
}
