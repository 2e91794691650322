// smol-toml publishes its CommonJS build as one file, and its ES build as nine. Node takes about a
// millisecond for each module, so every start would pay for the other eight.
const toml = require("smol-toml");

// In one statement this would be a re-export, and Node would scan the whole library for its names.
module.exports = toml;
