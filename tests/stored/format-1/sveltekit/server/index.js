import "./.unbake/code/server/start.cjs";export * from './server/adapter-index.js';
