import { Appcore, defineService, health } from "appcore";
import * as hooks from "appcore/react";

console.log(Appcore, defineService, health, hooks);
