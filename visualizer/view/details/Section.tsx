import type { ComponentChildren } from "preact";

/** One titled part of a plugin's details. */
export function Section({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <div class="section" role="group" aria-label={title}>
      <h4>{title}</h4>
      {children}
    </div>
  );
}
