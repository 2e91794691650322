import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig(({ mode }) => ({
  test: {
    // Installing and building Next.js takes minutes, so that test has a command of its own.
    include: mode === "next" ? ["test/next/*.test.js"] : ["test/!(next)/**/*.test.js"],
    setupFiles: ["test/support/isolate.js"],
    // Tests mostly wait for processes and pages, so even two cores can run three at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // These limits only catch a hang, so they must outlast a compile on the busiest machine.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 60_000, interval: 20 } },
    // Tests import "appcore", which is the build in dist/. Node loads it, as it would for a user.
    server: { deps: { external: [/\/dist\/(esm|cjs)\//] } },
  },
}));
