// smol-toml publishes its CommonJS build as one file, and its ES build as nine. Node takes about a
// millisecond for each module, so every start would pay for the other eight.
module.exports = require("smol-toml");
