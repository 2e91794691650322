/** The plugin on whose behalf code runs. It owns the locks, hooks and cleanups that the code makes. */
export interface Owner {
  readonly id: number;
  readonly name: string | undefined;
  /** How its start is getting on, in masked words, if there is anything to say. */
  describeProgress?: () => string | undefined;
  /** Keeps the plugin from having started. False, and nothing to release, if it is past that. */
  hold(): boolean;
  release(): void;
  /** Ends its start as a failure, if it is still starting. */
  failStart(): void;
}
