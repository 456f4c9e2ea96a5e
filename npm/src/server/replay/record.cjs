// While a build renders its pages, reports the app's requests and commands with their answers, and
// the files that it uses.
"use strict";

const { sha256 } = require("../../core/values.cjs");
const { LARGEST_ANSWER, textOf } = require("./answers.cjs");
const { watchCommands } = require("./commands.cjs");
const { isWrite, watchFileCalls } = require("./file-calls.cjs");
const { listen } = require("../../core/network.cjs");

/** @import { Exchange } from "./types.js" */

/**
 * @param {string} root The project's folder.
 * @param {object} listener
 * @param {(request: string) => any} [listener.answer] An earlier answer to the request, if there is
 *   one. The request is then not sent again.
 * @param {(exchange: Exchange) => void} listener.answered Once for each request, for
 *   `recordAnswers`.
 * @param {(use: string, file: string) => void} listener.used For `recordFiles`.
 * @param {(cause: string) => void} listener.failed A backend or a command has failed.
 */
function record(root, { answer, answered, used, failed }) {
  /** @type {Set<string>} */
  const known = new Set();
  /** @type {(request: string, answer: { body?: string, stdout?: string }, headers?: Exchange["headers"]) => void} */
  function onAnswer(request, answer, headers) {
    const key = sha256(request);
    const size = request.length + (answer.body ?? answer.stdout ?? "").length;
    if (!known.has(key) && size <= LARGEST_ANSWER) answered({ request, headers, answer });
    known.add(key);
  }
  listen({
    answer: answer && ((question) => answer(textOf(question))),
    onAnswer: (question, it) => onAnswer(textOf(question), it, question.headers),
    failed,
  });
  watchCommands(root, { answer, onAnswer, failed });
  watchFileCalls((call, file, parameters) => {
    const use = call === "readdir" && parameters[0]?.recursive ? "walk" : call;
    if (call !== "mkdir") used(call === "open" && isWrite(call, parameters) ? "write" : use, file);
    return undefined;
  });
}

module.exports = { record };
