import type { Answer } from "../../control/answers.js";
import { describeDuration, listNames } from "../../inspect/status/describeProblem.js";
import type { StatusProblem } from "../../inspect/status/status.js";
import { isReady } from "../../services/health/healthStatus.js";
import { toJson } from "../format.js";
import type { Call } from "../parseCall.js";
import { paint, print, printError } from "../terminal.js";
import { findProcesses } from "./RunningProcess.js";

type ProcessStatus = Answer<"status">;

/** `appcore status`. It fails unless it finds a process, and all that it finds are ready. */
export async function showStatus(call: Call): Promise<void> {
  const statuses: ProcessStatus[] = [];
  try {
    const asked = (await findProcesses(call)).map((running) => running.ask("status"));
    for (const result of await Promise.allSettled(asked)) {
      if (result.status === "fulfilled") statuses.push(result.value);
      else printError(result.reason);
    }
    const areAllReady = statuses.filter(({ health }) => isReady(health)).length === asked.length;
    if (!areAllReady) process.exitCode = 1;
  } finally {
    // Whoever parses the output gets an array even if no process was found.
    if (call.flags.json) print(toJson(statuses));
    else if (statuses.length) print(statuses.map(describeStatus).join("\n\n"));
  }
}

function describeStatus({ pid, name, state, health, problems, services }: ProcessStatus): string {
  const colour = !isReady(health) ? "red" : problems.length ? "yellow" : "green";
  const rows = Object.entries(services);
  const width = rows.reduce((widest, [service]) => Math.max(widest, service.length), 0);
  return [
    `${name} (pid ${pid}): ${paint(colour, health)}${state === health ? "" : `, in state ${state}`}`,
    "",
    problems.length ? "Problems" : "No problems.",
    ...problems.flatMap(problemLines),
    ...(rows.length ? ["", "Services"] : []),
    ...rows.map(([service, { state, since, stale }]) => {
      const age = `for ${describeDuration(Date.now() - since)}${stale ? ", on older settings" : ""}`;
      return `  ${service.padEnd(width)}  ${state.padEnd("unhealthy".length)}  ${age}`;
    }),
  ].join("\n");
}

function problemLines({ message, since, affects, next }: StatusProblem): string[] {
  return [
    `  ${message.trim().replaceAll("\n", "\n  ")}`,
    `    ${paint("dim", "for")}      ${describeDuration(Date.now() - since)}`,
    ...(affects.length ? [`    ${paint("dim", "affects")}  ${listNames(affects)}`] : []),
    ...(next ? [`    ${paint("dim", "next")}     ${next}`] : []),
  ];
}
