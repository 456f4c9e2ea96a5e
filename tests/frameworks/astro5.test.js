import { astro } from "./astro.js";
import { behavesAsRebuilt } from "./differential.js";

behavesAsRebuilt("Astro", 5, astro(5));
