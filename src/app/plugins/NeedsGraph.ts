interface Node {
  readonly name: string;
  readonly needs: readonly string[];
}

/** Which plugins still wait for which. It knows nothing of how a plugin starts. */
export class NeedsGraph<Plugin extends Node> {
  /** The plugins that wait, each with how many of its needs have not started. */
  readonly #unmet = new Map<Plugin, number>();
  readonly #neededBy = new Map<string, Plugin[]>();
  readonly #started = new Set<string>();

  get hasBlocked(): boolean {
    return this.#unmet.size > 0;
  }

  get blocked(): Plugin[] {
    return [...this.#unmet.keys()];
  }

  /** The needs that a plugin still waits for. */
  unmetNeedsOf(plugin: Plugin): string[] {
    return plugin.needs.filter((need) => !this.#started.has(need));
  }

  /** The plugins that need a name, whether or not they still wait for it. */
  usersOf(name: string): readonly Plugin[] {
    return this.#neededBy.get(name) ?? [];
  }

  /** The plugins that wait for a name. */
  waitingFor(name: string): Plugin[] {
    return this.usersOf(name).filter((plugin) => this.#unmet.has(plugin));
  }

  /** Says whether the plugin can start now. If not, it is blocked until `noteStarted` returns it. */
  add(plugin: Plugin): boolean {
    const unmet = this.unmetNeedsOf(plugin);
    for (const need of plugin.needs) {
      const others = this.#neededBy.get(need);
      if (others) others.push(plugin);
      else this.#neededBy.set(need, [plugin]);
    }
    if (unmet.length) this.#unmet.set(plugin, unmet.length);
    return !unmet.length;
  }

  /** Returns the plugins that can start now. They count as blocked until they are removed. */
  noteStarted(name: string): Plugin[] {
    this.#started.add(name);
    return this.waitingFor(name).filter((plugin) => {
      const unmet = this.#unmet.get(plugin)! - 1;
      this.#unmet.set(plugin, unmet);
      return unmet === 0;
    });
  }

  /** Takes a plugin out of the blocked ones. False if it was not among them. */
  remove(plugin: Plugin): boolean {
    return this.#unmet.delete(plugin);
  }
}
