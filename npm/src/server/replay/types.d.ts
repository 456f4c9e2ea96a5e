/** What the record stores about a variable's value during the build. */
export interface Seen {
  /** A hash of the value, by which a start notices another value. */
  digest: string | null;
  /**
   * Only for a private variable: the value that a render gets if the start lacks the variable. That
   * is the real value if the build's output shows it anyway, and otherwise a dummy.
   */
  instead?: string;
  /** Whether `instead` is a dummy. */
  isStandIn?: boolean;
}

/** What a command printed, as Latin-1. */
export interface Printed {
  status: number;
  stdout: string;
  stderr: string;
}

/** A file or folder that a page used during the build. */
export interface RecordedFile {
  isFolder: boolean;
  isLink: boolean;
  times: Record<string, number>;
  size: number;
  /** The name of its copy in the record's `files` folder. */
  copy?: string;
  /** Whether it was not copied because it holds a credential. A start then reads the real file. */
  isWithheld?: boolean;
  /** A folder's entries: their names, with their `UV_DIRENT_*` types. */
  entries?: [string, number][];
}

export interface RecordedFiles {
  /** The project's folder during the build. */
  root: string;
  /** By path from the project's folder. `null` if there was nothing. */
  facts: Record<string, RecordedFile | null>;
  /**
   * The names of all the project's files. With these, a start can tell a file that was not deployed
   * from one that never existed.
   */
  tree: string[];
}

/** A request to a backend, or a command, as text, together with its answer. */
export interface Exchange {
  request: string;
  /** The request's headers. */
  headers?: Record<string, string>;
  answer: object;
}
