import type { CachedFile, ReferenceTopic, ResourceFunctions } from "./cached-file";
import type { ErrorPolicy } from "./error-policy";
import type { Guarantee, Routing, Step } from "./graph";

/** An edge on which a step's records go to another operator. */
export interface Output {
  readonly operator: string;
  readonly topic: string;
  /** The step that receives the records. A failure of the key function is handled as a failure of this step. */
  readonly target: Pick<PlannedStep, "label" | "onError">;
  /**
   * `rescale` is a forward edge between different parallelisms. It routes by the record's key, or round-robin if the
   * record has none.
   */
  readonly routing: Routing | { readonly kind: "rescale" };
}

export interface PlannedStep {
  /** The step's own name, or else its kind. */
  readonly label: string;
  readonly step: Step;
  readonly onError: ErrorPolicy;
  readonly variables: readonly string[];
  /** If a topic is connected to this step: the topic's source, then the steps that its records go through. */
  readonly side: ReadonlyArray<Pick<PlannedStep, "label" | "onError">>;
  /** The steps in the same operator that receive this step's results. */
  readonly next: readonly PlannedStep[];
  readonly outputs: readonly Output[];
}

export interface OperatorPlan {
  readonly name: string;
  readonly group: string;
  readonly head: PlannedStep;
  /** The user's topic or an internal one. A custom source has none. */
  readonly inputTopic: string | undefined;
  readonly changelogTopic: string | undefined;
  /** A count, or the topic whose partition count it follows. */
  readonly parallelism: number | { readonly ofTopic: string };
  readonly upstream: readonly string[];
  /** The broadcast variables that its steps read. */
  readonly variables: readonly string[];
  /** The job's resources, by name. An operator that runs functions loads them all, so they are part of its code. */
  readonly resources: ReadonlyMap<string, ResourceFunctions>;
  /** Whether the operator's input ends. It is `maybe` if that depends on a custom source. */
  readonly ends: "always" | "maybe" | "never";
  /** Set in a replayable job, where the record decides which versions the operator uses for it. */
  readonly followsVersionSets: boolean;
}

export interface Plan {
  readonly job: string;
  /** What relative paths resolve against. */
  readonly baseDir: string;
  /** The partition count of a topic that submit creates, unless something more specific sets it. */
  readonly defaultParallelism: number | undefined;
  readonly files: readonly CachedFile[];
  readonly topicTables: ReadonlyMap<string, ReferenceTopic>;
  readonly guarantee: Guarantee;
  readonly stampVersions: boolean;
  readonly replayable: boolean;
  /** Upstream first. */
  readonly operators: readonly OperatorPlan[];
  readonly warnings: readonly string[];
}
