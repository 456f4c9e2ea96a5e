// The parts that the React apps share.

export const components = `import { useEffect, useState } from "react";

export function values() {
  const { VITE_LATE } = import.meta.env;
  return [
  import.meta.env.VITE_NAME,
  import.meta.env.VITE_FLAG === "on" ? "flag on" : "flag off",
  VITE_LATE ?? "no late",
  import.meta.env.VITE_EMPTY || "empty",
  typeof import.meta.env.VITE_NEVER,
].join("|");
}

export function InBrowser() {
  const [text, setText] = useState("");
  useEffect(() => setText(values()), []);
  return <footer data-ready={text ? "" : undefined}>{text}</footer>;
}`;

/** A module of its own, as it reads nothing. */
export const ready = `import { useEffect, useState } from "react";
export function Ready() {
  const [isReady, setReady] = useState(false);
  useEffect(() => setReady(true), []);
  return <footer data-ready={isReady ? "" : undefined} />;
}`;

export const fetchPosts = `(await fetch(process.env.CMS + "/posts", {
  headers: { authorization: "Bearer " + process.env.CMS_TOKEN },
})).text()`;
