module.exports = {
  output: "standalone",
  experimental: { cpus: 1, clientTraceMetadata: ["trace"] },
  rewrites: async () => [
    { source: "/welcome/:code", destination: "/reset" },
    { source: "/subscribe/:code", destination: "/feed" },
  ],
};
