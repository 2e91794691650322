import type { AnyApp } from "../../app/api/AppTypes.js";
import { problemsOf, viewOf } from "../../app/api/AppView.js";
import type { ServiceRecord } from "../../app/base/ServiceStatus.js";
import { health, listServices } from "../../services/health/health.js";
import { isReady } from "../../services/health/healthStatus.js";

/** The content type of what `metrics` returns. */
export const METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

/** Its label is as Prometheus writes it, or empty. */
type Sample = [label: string, value: number | boolean];

/** How an app and its sub-apps are, in Prometheus's text format. Labels hold only names. */
export function metrics(app: AnyApp): string {
  const root = viewOf(app);
  const { masker } = root.secrets;
  const problems = [...root.family()].flatMap(problemsOf);
  const services = [...listServices(root)];
  const reloads = (["applied", "refused"] as const).map((result): Sample => [
    label("result", result),
    root.loader?.reloads[result] ?? 0,
  ]);
  const each = (read: (service: ServiceRecord) => Sample[1]): Sample[] =>
    services.map(([name, service]) => [label("service", masker.name(name)), read(service)]);

  const table: [name: string, help: string, samples: Sample[]][] = [
    ["ready", "Whether the app should get traffic.", [["", isReady(health(app).status)]]],
    ["problems", "How many problems it has.", [["", problems.length]]],
    ["config_reloads_total", "Reloads of its config.", reloads],
    ["service_up", "Whether it runs and is healthy.", each(({ status }) => status.state === "up")],
    ["service_stale", "Whether it runs on older settings.", each(({ status }) => status.stale)],
    ["service_starts_total", "Attempts to start it.", each(({ totals }) => totals.starts)],
    ["service_failures_total", "Failures of any kind.", each(({ totals }) => totals.failures)],
  ];
  return table.map((row) => metric(...row)).join("");
}

/** By Prometheus's convention, a name that ends in `_total` is a counter's. */
function metric(shortName: string, help: string, samples: Sample[]): string {
  const name = `appcore_${shortName}`;
  return [
    `# HELP ${name} ${help}\n`,
    `# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n`,
    ...samples.map(([labels, value]) => `${name}${labels} ${Number(value)}\n`),
  ].join("");
}

function label(name: string, text: string): string {
  return `{${name}="${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"}`;
}
