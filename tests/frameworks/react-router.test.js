import { behavesAsRebuilt } from "./differential.js";
import { reactRouter } from "./react-router.js";

behavesAsRebuilt("React Router", 7, reactRouter("frameworks-vite7", "bin.js"));
behavesAsRebuilt("React Router", 8, reactRouter("frameworks-vite8", "bin.cjs"));
