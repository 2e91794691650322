// The process that the others are measured above.
import "./graph.js";
