import { astro } from "./astro.js";
import { behavesAsRebuilt } from "./differential.js";

behavesAsRebuilt("Astro", 6, astro(6));
