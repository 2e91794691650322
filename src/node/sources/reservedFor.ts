/** The advice for someone who has used one of appcore's keys for a setting of their own. */
export function reservedFor(key: string, purpose: string): string {
  return `The key ${key} is reserved for ${purpose}, so give a setting of your own another name.`;
}
