import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const LOCK = ".setup.lock";

/** Waits until no other command is setting this clone up. The turn lasts until this process ends. */
export async function takeTurn() {
  while (!tryToLock()) {
    if (isAbandoned()) fs.rmSync(LOCK, { force: true });
    else await sleep(200);
  }
  process.on("exit", () => fs.rmSync(LOCK, { force: true }));
}

function tryToLock() {
  try {
    fs.writeFileSync(LOCK, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    if (error.code === "EEXIST") return false;
    throw error;
  }
}

/** A command that was killed leaves its lock behind. */
function isAbandoned() {
  try {
    process.kill(Number(fs.readFileSync(LOCK, "utf8")), 0);
    return false;
  } catch (error) {
    return error.code === "ESRCH";
  }
}
