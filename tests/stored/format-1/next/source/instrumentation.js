import { propagation } from "next/dist/compiled/@opentelemetry/api";
export function register() {
  propagation.setGlobalPropagator({
    inject: (_, carrier, setter) => setter.set(carrier, "trace", "trace-" + Math.random()),
    extract: (context) => context,
    fields: () => ["trace"],
  });
}
