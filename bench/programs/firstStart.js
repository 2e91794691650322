// Prints the milliseconds of this process's first start, without the import.
import { time } from "../race.js";
import { starters } from "../starters.js";

console.log(await time(() => starters[process.argv[2]](100)));
