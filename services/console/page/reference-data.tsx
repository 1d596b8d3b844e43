import type { JSX } from "preact";
import type { ArtifactView, LookupsView, Reading } from "../src/views";
import { Diff } from "./diff";
import { Lookup } from "./lookup";
import { Misses } from "./misses";
import { Failure, Section } from "./parts";
import { Link, type Place } from "./place";
import { Text } from "./text";
import { Versions } from "./versions";
import { percent } from "./words";

interface DataProps {
  readonly reading: Reading;
  readonly place: Place;
  readonly now: number;
}

export function ReferenceData({ reading: { artifacts, lookups }, place: asked, now }: DataProps): JSX.Element {
  // A table that is looked up and is no artifact comes from a topic.
  const names = [...new Set([...artifacts.map(({ name }) => name), ...lookups.map(({ table }) => table)])];
  const chosen = asked.artifact ?? names[0];
  const place = { ...asked, artifact: chosen };
  const artifactNamed = (name: string | undefined): ArtifactView | undefined =>
    artifacts.find((one) => one.name === name);
  const lookupsIn = (name: string): LookupsView[] => lookups.filter(({ table }) => table === name);
  const artifact = artifactNamed(chosen);
  return (
    <Section id="data" title="Reference data">
      {chosen === undefined ? (
        <p class="card empty">This job has no artifacts.</p>
      ) : (
        <div class="card">
          <nav class="tabs" aria-label="Artifacts">
            {names.map((name) => (
              <Link key={name} to={{ artifact: name }} isCurrent={name === chosen}>
                <strong>
                  <Text>{name}</Text>
                </strong>
                <small>{summaryOf(artifactNamed(name), lookupsIn(name))}</small>
              </Link>
            ))}
          </nav>
          <div key={chosen}>
            {!names.includes(chosen) && (
              <p class="empty">
                <Failure>{`This job has no artifact named "${chosen}".`}</Failure>
              </p>
            )}
            {artifact && <Versions artifact={artifact} place={place} now={now} />}
            {lookupsIn(chosen).length > 0 && (
              <Misses lookups={lookupsIn(chosen)} artifact={artifact} place={place} now={now} />
            )}
            {artifact?.kind === "table" && <Lookup artifact={artifact} place={place} />}
            {artifact && <Diff artifact={artifact} place={place} />}
          </div>
        </div>
      )}
    </Section>
  );
}

function summaryOf(artifact: ArtifactView | undefined, lookups: readonly LookupsView[]): string {
  const kind = artifact ? artifact.kind : "topic table";
  const version = artifact && (artifact.current === null ? "no version" : `v${artifact.current}`);
  const worst = Math.max(...lookups.map(({ missRate }) => missRate));
  const misses = lookups.length > 0 && `${lookups.length > 1 ? "up to " : ""}${percent(worst)} miss`;
  return [kind, version, misses].filter(Boolean).join(" · ");
}
