/** Standard error without what `run` says of a start that took over 2 s, as any may on a busy machine. */
export const withoutSlowStart = (stderr) =>
  stderr.replace(/^.*The start is waiting for .*\n/gm, "");
