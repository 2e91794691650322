// What the servers of the `deploy` benchmark share. Each is forked with its drain as the argument.
import { setTimeout as sleep } from "node:timers/promises";

export const DRAIN_MS = Number(process.argv[2]);

/** The work of one request, such as a query. */
export const work = () => sleep(20, "hello");

export const drain = () => (DRAIN_MS ? sleep(DRAIN_MS) : Promise.resolve());

export const announce = (port) => process.send(port, () => process.disconnect());
