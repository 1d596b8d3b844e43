import type { JSX } from "preact";
import type { ArtifactView, LookupsView } from "../src/views";
import { Table } from "./parts";
import { Link, type Place } from "./place";
import { Text } from "./text";
import { ago, percent, perSecond } from "./words";

/** What a sample says in place of a key that has no text, and how it marks a key that was cut. */
const NO_KEY = /^\((undefined|null|empty|an object)\)$|…$/;

interface MissesProps {
  readonly lookups: readonly LookupsView[];
  readonly artifact: ArtifactView | undefined;
  readonly place: Place;
  readonly now: number;
}

export function Misses({ lookups, artifact, place, now }: MissesProps): JSX.Element {
  // A sampled key is one text, so it can be looked up as it is only where a lookup takes one value.
  const isLinked = artifact?.keyColumns.length === 1 && !artifact.hasRanges;
  return (
    <div class="part">
      <h3>Lookups</h3>
      <Table label="Lookups" headings={["Operator", "#Miss rate", "#Hits", "#Misses", "Reported", "Missed keys"]}>
        {lookups.map(({ operator, missRate, hitsPerSecond, missesPerSecond, reportedAt, missedKeys }) => (
          <tr key={operator}>
            <th scope="row">
              <Text>{operator}</Text>
            </th>
            <td class="number" data-label="miss rate">
              {percent(missRate)}
            </td>
            <td class="number" data-label="hits">
              {perSecond(hitsPerSecond)}
            </td>
            <td class="number" data-label="misses">
              {perSecond(missesPerSecond)}
            </td>
            <td class="tight">{ago(reportedAt, now)}</td>
            <td class="wide">
              <div class="keys">
                {missedKeys.map((key) => (
                  <code key={key}>
                    {isLinked && !NO_KEY.test(key) ? (
                      <Link to={{ ...place, key: [key] }} section="lookup">
                        <Text>{key}</Text>
                      </Link>
                    ) : (
                      <Text>{key}</Text>
                    )}
                  </code>
                ))}
              </div>
              {missedKeys.length === 0 && missRate > 0 && (
                <small>
                  To see some, name this table in <code>operator.sampleMissedKeys</code>.
                </small>
              )}
            </td>
          </tr>
        ))}
      </Table>
    </div>
  );
}
