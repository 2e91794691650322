const ATTEMPT_TIMEOUT = 40;
export const STOP_TIMEOUT = 50;

/** Each table has one key, `n`. */
export const isValid = (n) => n !== "invalid";

/** A member, and all that `next` leads to from it. */
export function reach(member, next) {
  const reached = new Set([member]);
  for (const one of reached) for (const other of next(one)) reached.add(other);
  return reached;
}

export const waitsFor = ({ needs, follows, after }) => [...needs, ...follows, ...after];

/** The services that using a member brings in. */
export const broughtInBy = (member) =>
  member.kind === "service"
    ? [...reach(member, ({ needs, follows, wants }) => [...needs, ...follows, ...wants])]
    : [];

/** Describes some services, plain plugins and sub-apps, with every kind of edge that is allowed. */
export function drawGraph({ below, chance, pick }) {
  const members = [];
  const count = 1 + below(7);
  const firstLate = chance(0.7) ? count : below(count);
  const shareOfPlain = pick([0, 0.2, 0.5]);
  const shareOfOptional = pick([0, 0.3, 0.7]);
  for (let index = 0; index < count; index++) {
    const kind = chance(0.08) ? "subApp" : chance(shareOfPlain) ? "plain" : "service";
    const optional = kind === "service" && chance(shareOfOptional);
    const member = {
      ...{ name: `p${index}`, kind, optional, isLate: index >= firstLate },
      ...{ needs: [], follows: [], after: [], wants: [] },
      ...(kind === "plain" && { hasStop: chance(0.5), defers: chance(0.4) }),
      ...(kind !== "plain" && {
        refreshable: chance(0.85),
        hasSchema: chance(0.7),
        retry: { attempts: optional && chance(0.7) ? undefined : 1 + below(3), delay: below(20) },
        // Nothing else would end a late start that hangs.
        timeout: chance(0.7) || (index >= firstLate && !optional) ? ATTEMPT_TIMEOUT : undefined,
        replaceAfter: kind === "service" && chance(0.2) ? pick([20, 80]) : undefined,
        stopTimeout: kind === "service" && chance(0.2) ? pick([25, 120, 800]) : undefined,
      }),
    };
    for (const earlier of kind === "subApp" ? [] : members) {
      if (earlier.kind === "subApp" || (earlier.optional && !optional) || !chance(0.4)) continue;
      const isByName = kind === "service" && (earlier.kind === "plain" || chance(0.3));
      const isFollowed = kind === "service" && chance(0.25);
      member[isByName ? "after" : isFollowed ? "follows" : "needs"].push(earlier);
    }
    // It waits for a plugin that never comes.
    member.isStuck = optional && chance(0.04);
    members.push(member);
  }

  // Only a cycle that has a name in it, from `after` or a plain plugin, can be defined.
  for (const user of members.filter(({ kind }) => kind === "service")) {
    for (const wanted of members.filter(({ optional }) => optional)) {
      const fits = (user.isLate || !wanted.isLate) && !broughtInBy(wanted).includes(user);
      if (fits && !user.needs.includes(wanted) && chance(0.3)) user.wants.push(wanted);
    }
  }
  return members;
}
