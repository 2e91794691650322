import Appcore from "appcore";
import { reportFailures, saveReport } from "appcore/visualizer";

const app = Appcore<{ port: number }>().use(reportFailures("failure.html"));

export const saved: Promise<void> = saveReport(app, new URL("file:///report.html"));

// @ts-expect-error The file is required.
void saveReport(app);
// @ts-expect-error It takes the file, and not the app.
reportFailures(app);
