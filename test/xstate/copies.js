import * as same from "xstate";
import * as other from "xstate-5.20";

/** A user's XState may be the copy that appcore imports, or another one of another version. */
export const COPIES = [
  ["the same XState", same],
  ["another copy of XState", other],
];
