// The types that the console's files share. They are only checked, and are not in the binary.

/** What an element may hold. `false` is left out. */
type Content = string | Node | false | Content[];
type Tone = 'good' | 'warn' | 'bad' | 'quiet';
type Query = Record<string, string | number>;
/** The parameters in the page's address. */
type Place = Record<string, string>;
type View = (place: Place) => Promise<Content>;
/** 'a.quiet' makes an HTMLAnchorElement. */
type ElementFor<Selector extends string> = Selector extends `${infer Tag}.${string}` ? ElementFor<Tag>
  : Selector extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Selector] : HTMLElement;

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

interface AdminAnswers {
  status: Status;
  inspect: {
    size: number, policy: string, tolerance: number,
    segments: { size: number, k: number, tolerance: number, slices: Slice[] }[],
  };
  history: {
    versions: (BucketState & { changes: number, note: string, by: string })[], more: boolean, period_seconds: number,
  };
  'bucket/list': { buckets: { name: string, objects: number | null, live_bytes: number, history_bytes: number }[] };
  'snapshot/list': { snapshots: (BucketState & { name: string })[] };
  diff: { changes: { key: string, change: 'added' | 'removed' | 'modified' }[], more: boolean };
}
