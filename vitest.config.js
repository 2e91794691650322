import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig(({ mode }) => ({
  test: {
    // Installing and building Next.js takes minutes, so that test has a command of its own.
    include: mode === "next" ? ["test/next/*.test.js"] : ["test/!(next)/**/*.test.js"],
    setupFiles: ["test/support/isolate.js"],
    // Tests mostly wait for processes and pages, so even two cores can run three at once.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // A poll ends as soon as it passes. Its limit only has to outlast the busiest machine.
    expect: { poll: { timeout: 30_000, interval: 20 } },
    // Tests import "appcore", which is the build in dist/. Node loads it, as it would for a user.
    server: { deps: { external: [/\/dist\/(esm|cjs)\//] } },
  },
}));
