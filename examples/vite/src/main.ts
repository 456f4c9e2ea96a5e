// Ordinary Vite code. A minifier folds each of these reads, so replacing text in the bundle
// afterwards could not change what they do.

function show(text: string): void {
  const item = document.createElement("li");
  item.textContent = text;
  document.querySelector("ul")?.append(item);
}

const pageSize = Number(import.meta.env.VITE_PAGE_SIZE || 20);
show(`Orders come from ${import.meta.env.VITE_API_URL}/orders?limit=${pageSize}`);

if (!import.meta.env.VITE_API_URL.startsWith("https:")) show("The API is not encrypted");
if (import.meta.env.VITE_BETA === "on") show("Beta: pay in one click");
