import "./.unbake/code/server/start.cjs";export * from './server/handler.js';
