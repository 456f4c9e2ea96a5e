// Real servers to stand behind and in front of ours.

import { packages } from "../support/python.js";
import { freePort, start } from "../support/commands.js";
import { app, folder } from "../support/folders.js";

// Both backends have the same routes, and know nothing of the prefix that they are under.
const EXPRESS = `
  const express = require("express");
  const app = express();
  let held;
  app.use("/items", express.static("items"));
  app.get("/auth/login", (_, res) => {
    res.cookie("session", "s", { path: "/auth", domain: "localhost" }).redirect("/auth/me");
  });
  app.get("/auth/me", (req, res) => res.json(req.headers.cookie ?? null));
  app.get("/list", (_, res) => res.json(Array(500).fill("an item")));
  app.get("/events", (_, res) => res.type("text/event-stream").write("data: tick\\n\\n"));
  app.post("/private", (_, res) => res.status(401).send("sign in"));
  app.post("/echo", (req, res) => req.pipe(res));
  app.post("/hold", (req, res) => (held = () => req.resume().on("end", () => res.end("read"))));
  app.post("/release", (_, res) => res.json(Boolean(held?.())));
  const server = app.listen(0, "127.0.0.1", () => console.log(\`127.0.0.1:\${server.address().port} \`));`;

const STARLETTE = `
import asyncio
from starlette.applications import Starlette
from starlette.responses import JSONResponse, RedirectResponse, Response, StreamingResponse
from starlette.routing import Route

held = []

async def login(request):
    response = RedirectResponse(request.url_for("me"))
    response.set_cookie("session", "s", path="/auth", domain="localhost")
    return response

async def ticks():
    yield "data: tick\\n\\n"
    await asyncio.Event().wait()

async def echo(request):
    return Response(await request.body())

async def hold(request):
    held.append(asyncio.Event())
    await held[0].wait()
    await request.body()
    return Response("read")

async def release(request):
    return JSONResponse(bool([event.set() for event in held]))

app = Starlette(routes=[
    Route("/items/", lambda _: Response("items")),
    Route("/auth/login", login),
    Route("/auth/me", lambda request: JSONResponse(request.headers.get("cookie")), name="me"),
    Route("/list", lambda _: JSONResponse(["an item"] * 500)),
    Route("/events", lambda _: StreamingResponse(ticks(), media_type="text/event-stream")),
    Route("/private", lambda _: Response("sign in", 401), methods=["POST"]),
    *(Route(f"/{it.__name__}", it, methods=["POST"]) for it in [echo, hold, release]),
])
`;

async function backend(t, command, options) {
  const { match, stop } = await start(t, command, /127\.0\.0\.1:(\d+) /, options);
  return { port: +match[1], url: `http://localhost:${match[1]}`, stop };
}

export const backends = {
  async Express(t) {
    const cwd = await app(t, "express", { "app.cjs": EXPRESS, "items/index.html": "items" });
    return backend(t, ["node", "app.cjs"], { cwd });
  },
  async uvicorn(t) {
    const [cwd, env] = [
      folder(t, { "app.py": STARLETTE }),
      { PYTHONPATH: await packages("uvicorn") },
    ];
    const options = ["--port", "0", "--timeout-graceful-shutdown", "1"];
    return backend(t, ["python3", "-m", "uvicorn", "app:app", ...options], { cwd, env });
  },
};

/** nginx with one server, whose block holds `server`. Returns its origin. */
async function nginx(t, server, http = "") {
  const port = await freePort();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const config = `
    daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
    http {
      access_log off;
      ${temporary.map((it) => `${it}_temp_path .;`).join(" ")}
      ${http}
      server { listen 127.0.0.1:${port}; ${server} }
    }`;
  const cwd = folder(t, { "nginx.conf": config });
  // nginx prints its limits once it listens.
  await start(t, ["nginx", "-p", cwd, "-e", "stderr", "-c", "nginx.conf"], /getrlimit/, { cwd });
  return `http://127.0.0.1:${port}`;
}

/** nginx, which cuts `/apps/NAME` off each path, says so in a header, and asks `target`. */
export const ingress = (t, target) =>
  nginx(
    t,
    `location ~ ^(?<prefix>/apps/[^/]+)(?<rest>/.*)$ {
      proxy_pass ${target}$rest$is_args$args;
      proxy_http_version 1.1;
      proxy_buffering off;
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-Prefix $prefix;
    }
    location / { return 404; }`,
  );

/** nginx as a CDN in front of `target`, with its default rules. `X-Cache` says HIT or MISS. */
export const sharedCache = (t, target) =>
  nginx(
    t,
    `location / {
      proxy_pass ${target};
      proxy_cache all;
      add_header X-Cache $upstream_cache_status;
    }`,
    "proxy_cache_path cache keys_zone=all:1m use_temp_path=off;",
  );
