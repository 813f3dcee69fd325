// The server's answers. Only the type checker reads this file.

export interface Trouble {
  message: string;
  hint?: string | null;
  place?: { line: number; column: number | null } | null;
  choose?: "encoding" | "decimal" | null;
}

export interface About {
  version: string;
  licence: string;
  kernel: string;
  codecs: string[];
  name: string;
  inbox: string | null;
  addresses: string[];
  port: number;
  body_limit: number;
}

export interface Row {
  name: string;
  weight: number | null;
  code: string;
}

export interface Description {
  summary: {
    alphabet: "chars" | "bytes";
    height: number;
    nodes: number;
    leaves: number;
    entropy: number | null;
    mean_length: number | null;
  };
  rows: Row[];
  nodes: { x: number; depth: number; children: (number | null)[]; columns: number; weight: number | null }[];
  leaves: number[];
}

export interface Decoded {
  text: string;
  hex: string | null;
}

export interface Opened {
  text?: string;
  ciphertext?: string;
  tree?: string;
  notes: string[];
  choose: "encoding" | null;
}

export interface Methods {
  fixed_bits: number;
  entropy: number;
  methods: { method: string; block?: number; bits_per_symbol: number; saving: number }[];
}

export interface Step {
  symbol: string;
  weights: number[];
  from: number;
  to: number;
  low: string;
  high: string;
  bits: number;
}

export interface Answers {
  count: { tree: string };
  edit: { tree: string };
  describe: Description;
  fold: { x: number[] };
  find: { rows: number[] };
  export: { file: string };
  encode: { ciphertext: string };
  decode: Decoded;
  print: { file: string };
  trace: { agrees: boolean; rows: number[]; units: number[]; bits: number[] };
  methods: Methods;
  narrowing: { symbols: string[]; steps: Step[]; code: string };
}

export interface Codecs {
  bytes: number;
  entropy: number;
  entropy_bytes: number;
  codecs: { codec: string; bytes: number; bits_per_symbol: number; encode_mb_per_s: number; decode_mb_per_s: number }[];
}

export interface Peer {
  name: string;
  address: string;
  state: "calling" | "connected" | "away";
  undelivered: number;
}

export interface Message {
  id: number;
  kind: "text" | "tree" | "note" | "error";
  time: number;
  peer: string;
  direction: "in" | "out" | null;
  text: string;
  long: boolean;
  bits: number | null;
  symbols: number | null;
  mark: "waiting" | "delivered" | "dropped";
}

export interface Transfer {
  id: number;
  peer: string;
  direction: "in" | "out";
  name: string;
  stage: "uploading" | "waiting" | "moving" | "stalled" | "done" | "failed";
  bytes: number;
  total: number | null;
  saved_as: string | null;
  error: Trouble | null;
}

export interface Job {
  id: number;
  name: string;
  action: "auto" | "compress" | "decompress";
  total: number;
  read: number;
  written: number;
  result: { name: string; method: string; doubt: string | null } | null;
  error: Trouble | null;
}

export interface Changes<T> {
  ids: number[];
  changed: T[];
}

export interface State {
  revision: number;
  listening: { port: number; code: string | null; addresses: string[] } | null;
  peers: Peer[];
  call: { id: number; address: string; error: Trouble } | null;
  arrivals: number;
  messages: Changes<Message>;
  transfers: Changes<Transfer>;
  jobs: Changes<Job>;
}

export interface Listing {
  entries: { name: string; segment: string; folder: boolean; bytes: number; time: number }[];
  total: number;
}
