/** What a variable held during the build. */
export interface Seen {
  digest: string | null;
  /**
   * For a private variable, which counts as unchanged when a start lacks it: what the code
   * that runs again then gets. That is its value if the build shows it anyway, and else a dummy.
   */
  instead?: string;
  isStandIn?: boolean;
}

/** What a command printed, as Latin-1. */
export interface Printed {
  status: number;
  stdout: string;
  stderr: string;
}

/** What the build knew of a path. */
export interface Fact {
  isFolder: boolean;
  isLink: boolean;
  times: Record<string, number>;
  size: number;
  /** The name of its copy in the store's `files`. */
  copy?: string;
  /** Whether it has no copy because it holds a credential. A start reads it live. */
  isWithheld?: boolean;
  /** Names, with their `UV_DIRENT_*` types. */
  entries?: [string, number][];
}

export interface RecordedFiles {
  /** The project's folder during the build. */
  root: string;
  /** By path from the project's folder. `null` if there was nothing. */
  facts: Record<string, Fact | null>;
  /** All of the project's files, to tell one that was left behind from one that never was. */
  tree: string[];
}

/** What was asked of a backend or a command, as text, and the answer. */
export interface Exchange {
  request: string;
  /** The request's. */
  headers?: Record<string, string>;
  answer: object;
}
