import { useState } from "preact/hooks";
import type { Recording } from "../model/Recording.js";
import { AppPill } from "./StatePill.js";
import { useRecording } from "./useRecording.js";
import { View } from "./View.js";

/** The view at the foot of the window, under a tab that folds it away. */
export function Dock({ recording }: { recording: Recording }) {
  const [open, setOpen] = useState(true);
  useRecording(recording);
  return (
    <aside class="themed dock" aria-label="appcore panel">
      <button class="dock-tab" aria-expanded={open} onClick={() => setOpen(!open)}>
        appcore
        {!open && <AppPill recording={recording} app={recording.root!} />}
        <span class="twisty" />
      </button>
      {open && <View recording={recording} />}
    </aside>
  );
}
