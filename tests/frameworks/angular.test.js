import { angular } from "./angular.js";
import { behavesAsRebuilt } from "./differential.js";

behavesAsRebuilt("Angular", 20, angular("angular", ["--zoneless"]));
behavesAsRebuilt("Angular", 22, angular("angular22"));
