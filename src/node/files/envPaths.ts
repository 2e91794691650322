// `import()` needs a module of its own to split off, since requireEnvPaths.cjs names the package too.
export { default } from "env-paths";
