import { Appcore } from "appcore";

console.log(Appcore);
