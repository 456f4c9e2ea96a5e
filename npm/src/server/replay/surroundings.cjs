// What the app's code finds around it at start: the build's answers, and no way to send a dummy.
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

class Surroundings {
  /**
   * What has gone wrong. The app may have caught the error, and gone on with less.
   * @type {{ problem: Problem, isOfBackend?: boolean }[]}
   */
  troubles = [];

  /**
   * Takes over this process's requests and commands, and sets the dummies.
   * @param {object} build
   * @param {string} build.store The folder that holds its record.
   * @param {string} build.root The project's folder.
   * @param {Record<string, Seen>} build.seen
   * @param {(request: string) => any} [build.live] Answers what was not stored, in a rehearsal.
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
      this.troubles.push({ problem: new Problem(cause, hint), isOfBackend: true });
    };
    listen({
      answer: (question) => answer(textOf(question)),
      connecting: (host) => this.refuseDummies(host),
      failed,
    });
    watchCommands(root, { answer, failed });
  }

  /**
   * @param {string} text What is about to leave this process.
   * @returns {undefined}
   */
  refuseDummies(text) {
    const names = this.secrets.dummiesIn(text);
    if (names.length === 0) return;
    const problem = needsSecrets(names);
    this.troubles.push({ problem });
    throw problem;
  }

  /** @param {string[]} [names] Variables for which a dummy will not do. */
  require(names = []) {
    const absent = names.filter((name) => this.secrets.absent.has(name));
    if (absent.length > 0) throw needsSecrets(absent);
  }

  /**
   * Runs `work`, and throws the first thing that went wrong in it, whether or not it noticed.
   * @template T
   * @param {() => Promise<T>} work
   * @param {boolean} [toleratesFailure] Whether a backend may fail, as one did during the build.
   */
  async watch(work, toleratesFailure) {
    this.troubles = [];
    const [ended] = await Promise.allSettled([work()]);
    const isTolerated = toleratesFailure && ended.status === "fulfilled";
    const trouble = this.troubles.find(({ isOfBackend }) => !(isOfBackend && isTolerated));
    if (trouble) throw trouble.problem;
    if (ended.status === "rejected") throw ended.reason;
    return ended.value;
  }
}

module.exports = { Surroundings };
