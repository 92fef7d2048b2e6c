// The types that the console's files share. They are only checked, and are not in the binary.

/** What an element may hold. What is falsy is left out. */
type Content = string | Node | false | null | undefined | Content[];
type Tone = 'good' | 'warn' | 'bad' | 'quiet';
type Query = Record<string, string | number>;
/** The parameters in the page's address. */
type Place = Record<string, string>;
type View = (place: Place) => Promise<Content>;
/** 'a.quiet' makes an HTMLAnchorElement. */
type ElementFor<Selector extends string> = Selector extends `${infer Tag}.${string}` ? ElementFor<Tag>
  : Selector extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Selector] : HTMLElement;

/** Each is a name in the plural and its size, the smallest first. */
type Units = [string, number][];

interface Job {
  signal: AbortSignal;
  /** Says how far it is, and the share that is done if that is known. */
  report: (text: string, share?: number) => void;
}

interface Grant {
  bucket: string;
  prefix: string;
  write: boolean;
}

/** As S3 names it, so the bucket may be a view of the past. */
interface ObjectName {
  bucket: string;
  key: string;
  version?: string;
}

/** An object or folder that the user has selected. */
interface Chosen extends ObjectName {
  size: number;
  modified?: string;
  folder?: boolean;
}

interface Entry extends Chosen {
  version: string;
  modified: string;
  latest: boolean;
  marker: boolean;
}

interface Page {
  folders: string[];
  entries: Entry[];
  next: false | { after: string, afterVersion: string };
}

// Of the admin API's answers, the members that the console reads.

interface Drive {
  id: string;
  node: string;
  path: string;
  state: 'online' | 'offline' | 'draining' | 'abandoned';
  used_bytes: number;
  free_bytes: number;
  capacity_bytes: number;
  errors: number;
  problem: string;
  smart: { verdict: 'unknown' | 'passed' | 'failing', detail: string };
}

interface Status {
  health: 'ok' | 'degraded' | 'critical' | 'unavailable';
  tolerance: Record<string, number>;
  drives: Drive[];
  nodes: { name: string, zone: string, up: boolean }[];
  policies: {
    name: string, policy: string, usable_bytes: number, may_lose: { drives: number, nodes: number, zones: number },
  }[];
  repair: {
    pending: number, paused: boolean, written_bytes: number, seconds_left: number | null, activity: string,
    outlook: 'settled' | 'working' | 'blocked', obstacles: string[],
  };
  scrub: { drives: number, checked_bytes: number, remaining_bytes: number };
  lost: { bucket: string, key: string }[];
  warnings: string[];
  mirrors?: Mirror[];
  space?: { live_bytes: number, history_bytes: number };
}

interface Slice {
  index: number;
  drive: string;
  state: string;
}

interface BucketState {
  version: number;
  time: string;
  objects: number;
  bytes: number;
}

interface Bucket {
  name: string;
  /** Null, like its sizes, if they cannot be read just now. */
  objects: number | null;
  live_bytes: number;
  history_bytes: number;
  created: string;
  policy: string;
  history_seconds: number | null;
  quota_bytes: number | null;
}

interface DeletedBucket extends Bucket {
  deleted: string;
  kept_until: string;
}

interface Key {
  name: string;
  access_key: string;
  admin: boolean;
  allow: string[];
  expires: string | null;
  expired: boolean;
  old_secret_expires: string | null;
}

interface NewSecret extends Key {
  secret_key: string;
}

interface RestorePage {
  changes: { key: string, change: 'brought_back' | 'reverted' | 'removed' }[];
  left: { key: string, reason: 'changed_since' | 'locked' | 'over_quota', by: string }[];
  more: boolean;
  next: string;
}

interface Remote {
  name: string;
  url: string;
  region: string;
  access_key: string;
}

interface Mirror {
  bucket: string;
  remote: string;
  target_bucket: string;
  keep_deleted: boolean;
  limit_bytes_per_second: number;
  state: 'current' | 'copying' | 'comparing' | 'failing' | 'suspended';
  lag_seconds: number | null;
  problem: string;
  refused: { key: string, reason: string }[];
  refused_unlisted: number;
}

/** By the route of a GET. */
interface AdminAnswers {
  status: Status;
  inspect: {
    size: number, policy: string, tolerance: number,
    segments: { size: number, k: number, tolerance: number, slices: Slice[] }[],
  };
  history: {
    /** `change` and `size` are only in the history of one key. */
    versions: (BucketState & { changes: number, note: string, by: string, change: string, size: number })[],
    more: boolean, next_before: number | null, oldest: BucketState, period_seconds: number,
  };
  diff: {
    changes: { key: string, change: 'added' | 'removed' | 'modified', bytes_before: number, bytes_after: number }[],
    more: boolean, from: BucketState, to: BucketState,
  };
  'bucket/list': { buckets: Bucket[], deleted: DeletedBucket[] };
  'key/list': { keys: Key[] };
  'key/self': Pick<Key, 'name' | 'admin' | 'allow' | 'expires'>;
  'mirror/list': { mirrors: Mirror[] };
  'mirror/verify': {
    checked: number, more: boolean, next: string,
    differences: { key: string, difference: 'missing' | 'extra' | 'content' | 'metadata' | 'tags' | 'unreadable' }[],
  };
  'remote/list': { remotes: Remote[] };
  'policy/list': Pick<Status, 'policies'>;
  'snapshot/list': { snapshots: (BucketState & { name: string })[] };
}

/** By the route of a POST. */
interface AdminResults {
  'key/add': NewSecret;
  'key/rotate': NewSecret;
  restore: RestorePage;
  'snapshot/schedule': { keep: Record<string, number> | null };
}

type AdminResult<Route> = Route extends keyof AdminResults ? AdminResults[Route] : unknown;
