import { createRoot } from "react-dom/client";
import { Finder } from "./Finder.jsx";
import "./style.css";

createRoot(/** @type {HTMLElement} */ (document.getElementById("app"))).render(
  <Finder
    name={process.env.REACT_APP_NAME || "Longest sentences"}
    firstUnit={process.env.REACT_APP_UNIT === "words" ? "words" : "characters"}
    count={Number(process.env.REACT_APP_COUNT) || 1}
  />,
);
