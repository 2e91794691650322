import type { AppRecord } from "../model/AppRecord.js";
import type { Recording } from "../model/Recording.js";
import { AppPill } from "./StatePill.js";

interface Props {
  recording: Recording;
  shown: AppRecord;
  onShow: (app: AppRecord) => void;
}

/** The app and those mounted in it, each with its state. Choosing one shows it. */
export function SubApps({ recording, shown, onShow }: Props) {
  const { apps } = recording;
  return (
    <nav class="apps" aria-label="Apps">
      {[...apps.values()].map((app) => (
        <button key={app.id} aria-pressed={app === shown} onClick={() => onShow(app)}>
          {app.parent && <span class="quiet">{apps.get(app.parent)?.name} /</span>}
          {app.name}
          <AppPill recording={recording} app={app} />
        </button>
      ))}
    </nav>
  );
}
