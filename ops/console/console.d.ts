// The types of the console's scripts, and the parts of the HTTP API that they read.

type Content = Node | string | number | false | null | undefined | Content[];
type Tone = "good" | "warn" | "bad" | "";
type Query = Record<string, string | number | boolean | null | undefined>;
type Params = Record<string, string | undefined>;
type Page = (params: Params, leaving: AbortSignal) => Promise<Content>;
type Paged<Name extends string, Item, Next = string> = Record<Name, Item[]> & { next: Next | null };

interface Finding {
  urgent: boolean;
  name: string;
  subject: string;
  page: string;
  cause: string;
  remedy: string;
}
interface Link {
  site: string;
  up: boolean;
  backlog: number;
  backlogBytes: number;
  sentBytes: number;
  receivedBytes: number;
  drainSeconds: number | null;
  oldest: string | null;
  lastError: string | null;
  warning: string | null;
}
interface Spool {
  name: string;
  messages: number;
  bytes: number;
  firstSeq: number;
  lastSeq: number;
  replayPointer: number;
  checkpointPointer: number;
  coveredThrough: number;
  groups: number;
  routes: number;
}
interface Group {
  group: string;
  waiting: number;
  inFlight: number;
  dead: number;
  lost: number;
  oldest: string | null;
  subjects: string[];
  ackWaitMillis: number;
  maxTries: number;
  paused: boolean;
}
interface DeadLetter {
  seq: number;
  try: number;
  error: string;
  time: string;
  size: number;
  body?: string;
}
interface Excerpt {
  seq: number;
  time: string;
  keys: Record<string, number>;
  keywords: string[];
  sender: string | null;
  size: number;
  start: string | null;
  subject: string | null;
  origin: string | null;
}
interface Entry {
  name: string;
  owner: { key: string; site: string } | null;
  expires: string | null;
  waiting: number;
  managedBy: string;
  curVN: number;
  lastVN: number;
  pendVN: number;
  lastModified: string;
}
interface Shipped {
  version: { number: number };
  time: string;
  principal: string;
  content: { fingerprint: string; files: number; bytes: number } | null;
}
interface Replica {
  name: string;
  connected: boolean;
  working: string[];
  troubles: { about: string; message: string }[];
}
interface Route {
  deployment: string;
  server: string;
  via: string | null;
  free: number | null;
  total: number | null;
  outstanding: number;
  draining: boolean;
}
interface HubStats {
  hub: string;
  hubs: string[];
  muxes: number;
  draining: boolean;
  caching: boolean;
  requests: number;
  hits: number;
  outstanding: number;
  entries: number;
  bytes: number;
}
interface Cluster {
  name: string;
  transid: number;
  quorum: boolean;
  nodes: string[];
  configured: string[];
}
interface PastView {
  transid: number;
  time: string;
  quorum: boolean;
  members: number;
  configured: number;
  node: string;
  change: string;
}
interface Fileset {
  name: string;
  files: number;
  bytes: number;
  conflicts: number;
  records: number;
  permit: string | null;
  replicas: { name: string; sent: number; behind: number; heard: string; troubles: string[] }[];
}
interface Conflict {
  path: string;
  kind: string;
  other: string | null;
  time: string;
}
interface LogRecord {
  record: number;
  time: string;
  replica: string;
  operation: string;
  path: string;
  from: string | null;
  size: number | null;
}
interface AuditEvent {
  time: string;
  key: string;
  type: string;
  principal: string;
  partition: number;
  number: number;
  event: unknown;
}

interface Reads {
  "/v1/findings": Paged<"findings", Finding, number> & { total: number };
  "/console/api/trends": Record<"commands" | "waiting" | "backlog" | "sent" | "received", number[]>;
  "/console/api/files/:name": {
    files: { name: string; folder: boolean; size: number; modified: string }[];
    next?: number;
  };
  "/console/api/files/:name/versions": { versions: LogRecord[] };
  "/hubs": { hubs: Record<string, { servers: { deployment: string; server: string }[] }> };
  "/v1/status": { version: string; site: string; started: string; services: string[] };
  "/v1/links": { links: Link[] };
  "/v1/spools": Paged<"spools", Spool>;
  "/v1/spools/:name": Spool;
  "/v1/spools/:name/groups": Paged<"groups", Group>;
  "/v1/spools/:name/groups/:name": Group;
  "/v1/spools/:name/groups/:name/dead": Paged<"messages", DeadLetter, number>;
  "/v1/spools/:name/routes": Paged<"groups", Group>;
  "/v1/packages": Paged<"packages", Entry>;
  "/v1/packages/entry": Entry;
  "/v1/packages/history": Paged<"versions", Shipped, number>;
  "/v1/replicas": { replicas: Replica[] };
  "/v1/imip/stats": HubStats;
  "/v1/imip/routes": { routes: Route[] };
  "/v1/clusters": Paged<"clusters", Cluster>;
  "/v1/clusters/:name": Cluster;
  "/v1/clusters/:name/views": { views: PastView[] };
  "/v1/filesets": Paged<"filesets", Fileset>;
  "/v1/filesets/:name": Fileset;
  "/v1/filesets/:name/conflicts": Paged<"conflicts", Conflict>;
  "/v1/filesets/:name/log": Paged<"records", LogRecord>;
  "/v1/audit/:name/state": unknown;
}

interface Posts {
  "/console/api/files/:name/restore": unknown;
  "/v1/spools/:name/search": Paged<"messages", Excerpt, number>;
  "/v1/spools/:name/redrive": { left: number; next: number | null };
  "/v1/packages/unlock": unknown;
  "/v1/imip/clean": unknown;
  "/v1/filesets/:name/resolve": unknown;
}
