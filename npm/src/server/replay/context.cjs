// Sets a process up to run the app's code again at start. Requests and commands get the build's
// answers, missing secrets get dummies, and no dummy may leave the process.
"use strict";

const { Problem, some } = require("../../core/problem.cjs");
const { Answers, textOf } = require("./answers.cjs");
const { watchCommands } = require("./commands.cjs");
const { listen } = require("../../core/network.cjs");
const { Secrets } = require("./secrets.cjs");

/** @import { Seen } from "./types.js" */

/**
 * @param {string[]} names
 * @returns {Problem}
 */
const needsSecrets = (names) =>
  new Problem(
    `it needs ${some(names)}, which the build had and did not store`,
    `set ${some(names)} for the start too, or build with these values`,
  );

class ReplayContext {
  /**
   * What has gone wrong during the current `watch`. We note it ourselves, because the app may catch
   * the error and render an incomplete page.
   * @type {{ problem: Problem, isBackendFailure?: boolean }[]}
   */
  problems = [];

  /**
   * Takes over this process's requests and commands, and sets the dummies.
   * @param {object} build
   * @param {string} build.store The folder that holds its record.
   * @param {string} build.root The project's folder.
   * @param {Record<string, Seen>} build.seen
   * @param {(request: string) => any} [build.live] In a rehearsal, answers the requests that were
   *   not stored.
   */
  constructor({ store, root, seen, live }) {
    for (const [name, { instead }] of Object.entries(seen)) {
      if (instead !== undefined) process.env[name] ??= instead;
    }
    this.secrets = new Secrets(seen, process.env);
    const answers = new Answers(store, this.secrets);
    /** @param {string} request */
    const answer = (request) =>
      answers.find(request) ?? this.refuseDummies(request) ?? live?.(request);
    /** @param {string} cause */
    const failed = (cause) => {
      const hint =
        "this is new, or its answer held a credential and was not stored: make it work here, or build with these values";
      this.problems.push({ problem: new Problem(cause, hint), isBackendFailure: true });
    };
    listen({
      answer: (question) => answer(textOf(question)),
      connecting: (host) => this.refuseDummies(host),
      failed,
    });
    watchCommands(root, { answer, failed });
  }

  /**
   * @param {string} text What is about to leave this process. Throws if it contains a dummy.
   * @returns {undefined}
   */
  refuseDummies(text) {
    const names = this.secrets.dummiesIn(text);
    if (names.length === 0) return;
    const problem = needsSecrets(names);
    this.problems.push({ problem });
    throw problem;
  }

  /**
   * @param {string[]} [names] Secrets whose real value is needed. Throws if one of them has only a
   *   dummy.
   */
  requireSecrets(names = []) {
    const absent = names.filter((name) => this.secrets.absent.has(name));
    if (absent.length > 0) throw needsSecrets(absent);
  }

  /**
   * Runs `work`, and throws the first problem that arose in it, even if `work` caught the error.
   * @template T
   * @param {() => Promise<T>} work
   * @param {boolean} [toleratesFailure] Whether a backend may fail, as one did during the build.
   */
  async watch(work, toleratesFailure) {
    this.problems = [];
    const [ended] = await Promise.allSettled([work()]);
    const isTolerated = toleratesFailure && ended.status === "fulfilled";
    const first = this.problems.find(({ isBackendFailure }) => !(isBackendFailure && isTolerated));
    if (first) throw first.problem;
    if (ended.status === "rejected") throw ended.reason;
    return ended.value;
  }
}

module.exports = { ReplayContext };
