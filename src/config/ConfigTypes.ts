// oxlint-disable typescript/no-explicit-any -- an untyped config stays loose

/** The config of an app that was given no type: any key, any value. */
export type AnyConfig = Record<string, any>;

interface Lifecycle<Time> {
  startTimeout?: Time;
  stopTimeout?: Time;
  drainDelay?: Time;
  shutdownTimeout?: Time;
  retireTimeout?: Time;
}

/** The keys that appcore itself reads. Every typed config has them too. */
interface ReservedConfig<Time> {
  env: string | null;
  cwd: string;
  browserKeys: string[];
  browserOptions?: AnyConfig;
  secretKeys?: string[];
  lifecycle?: Lifecycle<Time>;
  locations?: { data?: string; cache?: string; state?: string };
  includes?: string[] | { specs?: string[] };
}

type IsLoose<Config> = string extends keyof Config ? true : false;

/** A config together with the reserved keys. A duration reads as a number, and is set as either. */
export type Whole<Config, Time = number> =
  IsLoose<Config> extends true ? Config : Config & Omit<ReservedConfig<Time>, keyof Config>;

/** Values that the store keeps whole, and that keys do not reach into. */
type Leaf =
  | string
  | number
  | boolean
  | bigint
  | symbol
  | null
  | undefined
  | Date
  | RegExp
  | ArrayBufferView
  | ReadonlyMap<any, any>
  | ReadonlySet<any>
  | ((...args: any[]) => unknown);

type Spelled<Name> = Name extends `${string}.${string}`
  ? `"${Name}"`
  : `${Name & (string | number)}`;

// Counting levels keeps a recursive config type from recursing for ever.
type Dotted<T, Levels extends 0[] = []> = Levels["length"] extends 8
  ? string
  : unknown extends T
    ? string
    : T extends Leaf
      ? never
      : T extends readonly (infer Item)[]
        ? `${number}` | `${number}.${Dotted<Item, [...Levels, 0]>}`
        : {
            [Name in keyof T]-?:
              | Spelled<Name>
              | `${Spelled<Name>}.${Dotted<T[Name], [...Levels, 0]>}`;
          }[keyof T];

/** Every key of a config: its dotted paths, or an array of parts. */
export type ConfigKey<Config> =
  | (IsLoose<Config> extends true ? string : Dotted<Whole<Config>>)
  | readonly (string | number)[];

type Child<T, Name> = unknown extends T
  ? T
  : T extends readonly (infer Item)[]
    ? Item | undefined
    : Name extends keyof T
      ? T[Name]
      : Name extends `${infer Index extends keyof T & number}`
        ? T[Index]
        : undefined;

type AtDotted<T, Key> = Key extends `"${infer Name}".${infer Rest}`
  ? AtDotted<Child<T, Name>, Rest>
  : Key extends `"${infer Name}"`
    ? Child<T, Name>
    : Key extends `${infer Name}.${infer Rest}`
      ? AtDotted<Child<T, Name>, Rest>
      : Child<T, Key>;

type AtParts<T, Parts> = Parts extends readonly []
  ? T
  : Parts extends readonly [infer Name extends string | number, ...infer Rest]
    ? AtParts<Child<T, `${Name}`>, Rest>
    : unknown;

/** The type of the value at a key. */
export type ConfigValue<Config, Key, Time = number> =
  IsLoose<Config> extends true
    ? any
    : Key extends string
      ? AtDotted<Whole<Config, Time>, Key>
      : AtParts<Whole<Config, Time>, Key>;

/** What may be merged over a value: any part of a table, or the whole of anything else. */
export type Patch<T> = unknown extends T
  ? T
  : T extends Leaf | readonly unknown[]
    ? T extends readonly (infer Item)[]
      ? readonly Item[]
      : T
    : { [Name in keyof T]?: Patch<T[Name]> };
