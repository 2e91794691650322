import type { AppRecord } from "../model/AppRecord.js";
import { StatePill } from "./StatePill.js";

interface Props {
  apps: ReadonlyMap<string, AppRecord>;
  shown: AppRecord;
  onShow: (id: string) => void;
}

/** The app and those mounted in it, each with its state. Choosing one shows it. */
export function SubApps({ apps, shown, onShow }: Props) {
  return (
    <nav class="apps" aria-label="Apps">
      {[...apps.values()].map((app) => (
        <button key={app.id} aria-pressed={app === shown} onClick={() => onShow(app.id)}>
          {app.parent && <span class="quiet">{apps.get(app.parent)?.name} /</span>}
          {app.name}
          <StatePill state={app.state} />
        </button>
      ))}
    </nav>
  );
}
