export default {
  output: "standalone",
  outputFileTracingIncludes: { "/**": ["./shop.toml"] },

  // The rest is for this example alone. It lies inside another project, and Next.js is neither to
  // write notes into it nor to look for upgrades during a test.
  outputFileTracingRoot: import.meta.dirname,
  agentRules: false,
  experimental: { agentUpgrade: false },
};
