// env-paths asks for the home folder as it is imported, and throws if there is none. This file is
// CommonJS because only `require` is lazy, synchronous and followed by bundlers all at once.
module.exports = () => require("env-paths").default;
