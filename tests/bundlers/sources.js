// Small pieces of source that the tests' apps share.

export const AWKWARD = `a"b'c\`d\\e $& \${x} </script><!-- %s é😀\u2028\nend|#&`;

/** Too large for any bundler to inline. */
export const picture = (width) =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="1"><desc>${"x".repeat(12_000)}</desc></svg>`;

/** A worker of any kind that answers with what it read on its first line. */
export const worker = (
  env,
  p,
  more = "",
) => `const value = [${env}.${p}TEXT, ${env}.${p}FLAG === "on"];
${more}
self.onconnect = (event) => event.ports[0].postMessage(value);
self.onmessage = (event) => event.source.postMessage(value);
if (self.postMessage) self.postMessage(value);
`;

/** Browser code for asking workers and checking assets. */
export const probes = `
export const ask = (worker) => new Promise((resolve) => {
  (worker.port || worker).onmessage = (event) => resolve(event.data);
  worker.onerror = (event) => resolve("failed: " + event.message);
});
export async function askService(registering) {
  const registration = await registering;
  const worker = registration.installing || registration.waiting || registration.active;
  return new Promise((resolve) => {
    navigator.serviceWorker.onmessage = (event) => resolve(event.data);
    worker.postMessage("");
  });
}
export async function asset(url) {
  const folder = new URL(url, location.href).pathname.replace(/[^/]*$/, "");
  return [folder, url.startsWith("/"), (await fetch(url)).headers.get("content-type").split(";")[0]];
}
export function background(name) {
  const element = document.body.appendChild(document.createElement("div"));
  element.className = name;
  return asset(getComputedStyle(element).backgroundImage.slice(5, -2));
}
`;
