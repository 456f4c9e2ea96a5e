import { Checkout } from "./checkout";

// A static page: it is rendered once with the values given at start, then served from the cache.
export default function Page() {
  return (
    <main>
      <h1>Shop ({process.env.NEXT_PUBLIC_ENVIRONMENT})</h1>
      <Checkout />
    </main>
  );
}
