/* eslint-disable @typescript-eslint/no-explicit-any -- Astro publishes no types for its internals. */

import type { Page as AnyPage } from "../../server/types.js";

/** The parts of Astro's `RouteData` that we use. */
export interface Route {
  type: "page" | "endpoint" | "redirect" | "fallback";
  route: string;
  component: string;
  prerender: boolean;
  redirectRoute?: Route;
  fallbackRoutes: Route[];
  /** Astro 5: the files that it has written for the route. */
  distURL?: URL[];
}

export interface Page extends AnyPage {
  /** As Astro knows it, without the base path. */
  pathname: string;
  /** That of the build's request. */
  url: string;
  /** Its route's id. */
  route: string;
  /** In place of all those: a sitemap or robots.txt as the build wrote it, and the origin in it. */
  addressList?: { text: string; origin: string };
}

/** What a renderer keeps of its build. */
export interface Record {
  /** What each `getStaticPaths` gave, by its route's id. */
  staticPaths: { [id: string]: string[] };
  /** The name of the folder of built assets. */
  assets: string;
  /** The images in that folder. */
  images: string[];
  /** By `imageKey`. */
  imageLinks: { [key: string]: string };
  site?: string;
  compressHTML: boolean;
  redirectPage?: boolean;
  scripts: { stage: string; content?: string }[];
  internals: object;
  /** Astro 5 only. */
  pipeline?: any;
}

/** Functions and classes from Astro's own modules, by their names there. */
export type Parts = { [name: string]: any };

type Load = () => Promise<any>;

/** The chunks of an Astro 5 build. */
export interface Modules {
  renderers: Load;
  middleware?: Load;
  actions?: Load;
  /** By component. */
  pages: { [component: string]: Load };
}

export interface App {
  routes: Route[];
  /** For `callGetStaticPaths`. */
  pathOptions: object;
  moduleOf(route: Route): Promise<unknown>;
  render(request: Request, route: Route, page: Page): Promise<Response>;
}

export type AddImage = (
  options: { [name: string]: any },
  properties: string[],
  file?: string,
) => string;

/** A field of `env.schema`. */
export interface Field {
  type: "string" | "number" | "boolean" | "enum";
  context: "client" | "server";
  access: "public" | "secret";
  optional?: boolean;
  default?: string | number | boolean;
  values?: string[];
  url?: boolean;
  length?: number;
  startsWith?: string;
  includes?: string;
  endsWith?: string;
  min?: number;
  max?: number;
  gt?: number;
  lt?: number;
  int?: boolean;
}
